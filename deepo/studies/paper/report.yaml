order: 20

sections:
  - title: The paper's experiment
    figures: [paper]

figures:
  paper:
    function: paper
    caption: >-
      {% set paper = last_row("paper") %}
      DeePO on the paper's plant with T = {{ config.paper.samples }} and η = {{ config.paper.step }}.
      The paper gives no seed, setpoint or noise. Ours: δ = {{ config.paper.setpoint | cell }}, W = I,
      noise of standard deviation {{ config.paper.noise | cell }} in the data, and the first draw
      from seed {{ config.seed }} whose gap falls by 10⁶ (draw {{ paper.draw }}, counted from 0;
      outcome: {{ paper.outcome }}). The dashed slopes are those of the exact local rate,
      {{ paper.rate_local | cell }}. The measured rate is {{ paper.rate_measured | cell }}{% if not
      paper.asymptotic %}, over the second half of a run that ends short of its tail{% endif %}.
      Our envelope is proved for this η from the first covered step, where ν is still near zero. Restarted
      from a later gap, it tends to the rate {{ paper.nu_tail | cell }}. The paper's ν
      is drawn for the largest step that it covers, {{ paper.limit_certified | cell }}.
