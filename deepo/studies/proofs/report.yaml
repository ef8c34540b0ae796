order: 45
extension: true

findings:
  - >-
    {% set rows = tables.proofs.set_index("direction") %}
    From the first policy, our theorem promises a median of {{ rows.median_proved["natural"] | cell }}
    natural steps where {{ rows.median_taken["natural"] | cell }} are taken, and
    {{ rows.median_proved["gauss-newton"] | cell }} Gauss-Newton steps where
    {{ rows.median_taken["gauss-newton"] | cell }} are. The paper's ν promises
    {{ rows.median_proved["gradient"] | cell }} gradient steps.

sections:
  - title: A whole run, proved in advance
    figures: [proofs]
    summaries: [proofs]

summaries:
  proofs:
    function: proofs
    caption: >-
      Steps until the gap is {{ config.proofs.reduction | cell }} of the first. Every natural and
      Gauss-Newton step up to there is held against its ν. The gradient runs search for their steps,
      which no theorem covers, so they are held against none.

figures:
  proofs:
    function: proofs
    caption: >-
      The steps proved before the run against the steps taken, on {{ config.proofs.systems | cell }}
      random systems. Natural steps have η = 1/(2‖H(θ⁰)‖), and Gauss-Newton steps ½. The paper's ν
      is that of its largest step, which is too small to run, so it stands above the gradient run with
      the step search. Runs that ran out of steps are counted in the table.
