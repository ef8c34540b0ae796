# What is summarised, drawn and reported. `function` is a path inside deepo, and is called with the
# tables in `reads`. A name starts with its study. Captions and findings are Jinja templates.

findings:
  - >-
    {% set verdicts = tables.claims.verdict[tables.claims.source == "stated"] %}
    Of {{ verdicts | length }} statements that the paper makes, {{ (verdicts == "holds").sum() }} hold,
    {{ (verdicts == "misprint").sum() }} hold once a misprint is corrected, and
    {{ (verdicts == "fails").sum() }} fail.{% if not (verdicts == "fails").any() %} The misprints
    leave its theorem intact.{% endif %}
  - >-
    {% set proven = tables.rates_proven %}{% if proven | length %}
    Restarted at each iterate, the theorem covers {{ (proven.runs - proven.never_covered).sum() | cell }}
    of {{ proven.runs.sum() | cell }} runs. {{ proven.below_nu.sum() | cell }} have a step below its ν,
    and the closest step is at {{ "%.4f" % proven.least_ratio.min() }} ν. With the practical step,
    DeePO's tail rate is a median of {{ proven.query("method == 'deepo' and step_rule == 'practical'"
    ).median_rate_over_nu.max() | cell }} ν.{% endif %}
  - >-
    {% set loose = tables.rates_looseness %}
    From the first policy, the paper's ν lies {{ loose.total.min() | cell }} to
    {{ loose.total.max() | cell }} decades below DeePO's best local rate, in the mean for each n. No
    proof of ℓ and λ could remove {{ loose.unavoidable.min() | cell }} to
    {{ loose.unavoidable.max() | cell }} of them.
  - >-
    {% set draws = tables.redraws %}
    The paper gives no level of noise. On fresh datasets, the step {{ config.redraws.step }} has
    converged after {{ config.redraws.max_iter | cell }} steps (or is still descending) on
    {% for row in draws.itertuples() %}{{ "%.0f" % (100 * row.share_converged) }}%
    ({{ "%.0f" % (100 * row.share_descending) }}%) at noise {{ row.noise | cell }}{{ ", " if not
    loop.last }}{% endfor %}.
  - >-
    {% for direction, name in [("gradient", "gradient"), ("gauss-newton", "Gauss-Newton")] %}
    {% set rows = tables.timing.query("method == 'deepo' and direction == '%s'" % direction) %}
    Against DeePO with the {{ name }} direction, the Riccati solve
    {% if rows.riccati_wins.any() %}wins at n = {{ rows.n[rows.riccati_wins] | join(", ") }}{% else
    %}loses at every size tested{% endif %}.{% endfor %}

sections:
  - {title: Claims, summaries: [claims]}
  - {title: The paper's experiment, figures: [paper, redraws], summaries: [redraws]}
  - title: Rates on random systems
    figures: [rates_bounds, rates_local, rates_outcomes]
    summaries: [rates_proven, rates_outcomes]
  - {title: Why the paper's ν is loose, figures: [rates_looseness], summaries: [rates_looseness]}
  - {title: The step size, figures: [stepsize], summaries: [stepsize]}
  - {title: Lemma 3 in floating point, figures: [equivalence], summaries: [equivalence]}
  - {title: The data, figures: [data_cost, data_rate], summaries: [data_cost, data_rate]}
  - {title: Time to accuracy, figures: [timing], summaries: [timing]}
  - {title: Directions and step rules, extension: true, figures: [methods], summaries: [methods]}
  - {title: Online DeePO, extension: true, figures: [online], summaries: [online]}
  - {title: Moving references, extension: true, figures: [preview], summaries: [preview]}
  - title: Regularisation
    extension: true
    figures: [regularization]
    summaries: [regularization]
  - {title: The verdict on a log, extension: true, figures: [verdicts], summaries: [verdicts]}

summaries:
  claims:
    function: summaries.claims:claims
    reads: [paper, rates, formulas, redraws, equivalence]
    caption: >-
      Stated: the paper says so. Inferred: a reader might take it from the experiment, but the paper
      does not claim it. Ours: an extension. A statement holds if its worst figure is at most the limit. A misprint fails as printed and
      holds in every case once corrected. The limits are this suite's choice. A numerical check can
      refute a claim, but does not prove it.
  redraws:
    function: summaries.audit:redraws
    reads: [redraws]
    caption: >-
      Counts of draws, and a 95% interval for the share that converged. The theorem's true range
      contains the certified one and lies inside the sampled one.
  rates_proven:
    function: summaries.rates:proven
    reads: [rates]
    caption: >-
      Every step of every run with a stable start, against the ν that is proved at its own gap. A run
      is never covered if its gap does not fall far enough for its step. The last three columns are
      of the runs that reached their tail; an uncovered one counts as infinitely far from ν.
  rates_outcomes:
    function: summaries.rates:outcomes
    reads: [rates]
    caption: >-
      Every run, by its status. The last two columns are the least share that any step removed, over
      ν. The certified ν is a guarantee; the sampled ν is an estimate, and may be undercut.
  rates_looseness:
    function: summaries.rates:looseness
    reads: [rates]
    caption: Mean decades, which add up to the total. Unavoidable is the total without the two proofs.
  stepsize:
    function: summaries.audit:stepsize
    reads: [stepsize]
    caption: >-
      Each row is one dataset from the paper's plant. Outcomes are judged from the runs alone, so they
      can disagree with the local limit. That limit speaks of the optimum's neighbourhood, and a
      smaller step can still fail on the way there.
  equivalence:
    function: summaries.audit:equivalence
    reads: [equivalence]
    caption: The worst figure in each decade.
  data_cost:
    function: summaries.policies:data
    reads: [data]
    caption: With 95% intervals.
  data_rate:
    function: summaries.policies:data_rate
    reads: [data]
    caption: Power laws fitted to the two panels. A step above its local limit has no rate.
  timing:
    function: summaries.races:timing
    reads: [timing]
    caption: A run that missed the accuracy counts as infinitely slow.
  methods:
    function: summaries.races:ranking
    reads: [methods]
    caption: Ranked by failures, and then by median time.
  methods_profiles: {function: "summaries.races:profiles", reads: [methods]}
  online:
    function: summaries.policies:online
    reads: [online]
    caption: >-
      Medians over the seeds, with a 95% interval. The published gap is that of Zhao et al.,
      arXiv:2401.14871.
  online_curves: {function: "summaries.policies:online_curves", reads: [online]}
  preview:
    function: summaries.policies:preview
    reads: [preview]
    caption: Means over the run.
  regularization:
    function: summaries.policies:regularization
    reads: [regularization]
    caption: With 95% intervals.
  verdicts:
    function: summaries.verdicts:verdicts
    reads: [verdicts]
    caption: >-
      Counts of logs. "Wrong share up to" is the upper end of a 95% interval for the share of the
      plausible controllers that destabilise the true plant.

figures:
  paper:
    function: plots.audit:paper
    reads: [paper]
    caption: >-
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
  redraws:
    function: plots.outcomes:redraws
    reads: [summaries/redraws]
    caption: >-
      The same experiment on {{ config.redraws.draws | cell }} fresh datasets at each level of noise.
      Converged: the gap fell by 10⁶. Slow: it fell less, but is still falling. Oscillating: the loop
      stays stable, but one of the last 100 steps raised the cost.
  rates_bounds:
    function: plots.rates:against_bounds
    reads: [rates]
    caption: >-
      Measured rates against ν on {{ config.rates.systems | cell }} random systems. The theorem puts
      every point above the diagonal. Above: our extension, for the runs with the practical step that
      reached their tail. Below: the paper's ν with our certified constants, for steps so small that
      they barely move the policy.
  rates_local:
    function: plots.rates:against_local
    reads: [rates]
    caption: >-
      The measured rate against the exact local rate, for the runs that crossed their tail, from 10⁻¹²
      to 10⁻¹⁸ of the first gap. The others have no asymptotic rate, and are counted in the next figure.
  rates_outcomes:
    function: plots.outcomes:rates
    reads: [summaries/rates_outcomes]
    caption: >-
      How the runs ended. Runs with the certified step stop after {{ config.rates.certified_iter }}
      steps by design. The practical step is 1/(2‖MH‖‖Φ‖) at the zero policy, with the spectral
      radius for ‖MH‖.
  rates_looseness:
    function: plots.rates:looseness
    reads: [summaries/rates_looseness]
    caption: >-
      The decades between DeePO's best local rate and the paper's best certified ν. "Proof" is a certified
      constant over the sampled one: the most that a sharper inequality could gain. "Set" is the
      sampled constant over its value at the optimum: the least that any constant for the whole
      sublevel set must lose. "M" is the price of bounding M and H apart, and "step" that of stopping
      at 1/ℓ.
  stepsize:
    function: plots.audit:stepsize
    reads: [stepsize]
    caption: >-
      The rate against η on the first dataset of the table whose zero policy stabilises. Open
      markers have not reached their tail. Crosses mark steps that oscillate or diverge.
  equivalence:
    function: plots.audit:equivalence
    reads: [equivalence]
    caption: >-
      DeePO's distance from M-scaled model-based PO, its drift from X̄₀ξ = [I 0], and the distance of
      its limit from the certainty-equivalence policy. "Literal" forms Λ as printed, which squares
      the condition number. "Factored" is this library; it shares its QR factor with the
      least-squares model, so the top panel leaves out the rounding that is common to both. The limit
      is set by the stopping tolerance.
  data_cost:
    function: plots.policies:data_cost
    reads: [summaries/data_cost]
    caption: >-
      DeePO's limit on the true plant: the share that stabilise it, and the median of (J − J*)/J*.
      Bands are 95% intervals over {{ config.data.draws }} datasets. A policy that does not stabilise
      counts as infinite, and an infinite median is not drawn.
  data_rate:
    function: plots.policies:data_rate
    reads: [data]
    caption: >-
      DeePO's exact local rate on those datasets. At the fixed step {{ config.data.step | cell }} it
      follows the least singular value of M. At each dataset's best step the size of M drops out, and
      its condition number remains.
  timing:
    function: plots.races:timing
    reads: [summaries/timing]
    caption: >-
      Median time from raw data to a relative error of {{ config.timing.accuracy | cell }}, for one
      system at a time on one thread, with no other job running. The iterations use the step search;
      the Riccati solve is solve_riccati, in NumPy.
  methods:
    function: plots.races:profiles
    reads: [summaries/methods_profiles]
    caption: >-
      Performance profiles: the share of plants on which a method reached a relative error of
      {{ config.methods.accuracy | cell }} within a given factor of the best method's work. A curve
      that ends below 1 has failures.
  online:
    function: plots.online:learning
    reads: [summaries/online_curves]
    caption: >-
      The relative gap of the current policy and its running sum, on the Laplacian plant: medians and
      quartiles over {{ config.online.systems }} seeds. On the right the setpoint is 1, and the plant
      changes after {{ config.online.change_at }} samples. Online DeePO lies on top of the Riccati
      solve where they agree.
  preview:
    function: plots.online:preview
    reads: [preview]
    caption: >-
      The Laplacian plant following a moving reference, with a controller built from
      {{ config.preview.samples }} samples. A preview of one step treats the next value as a setpoint.
  regularization:
    function: plots.policies:regularization
    reads: [summaries/regularization]
    caption: >-
      Regularised DeePO on the Laplacian plant with T = {{ config.regularization.samples }}. Bands
      are 95% intervals over {{ config.regularization.draws }} datasets.
  verdicts:
    function: plots.outcomes:verdicts
    reads: [summaries/verdicts]
    caption: >-
      The verdict of fit_controller against the truth, on {{ config.verdicts.draws | cell }} made-up
      logs of each kind, without lags and with the lags that BIC picks. "Stable" refers to the loop
      with the true plant. Pure feedback should be refused.
