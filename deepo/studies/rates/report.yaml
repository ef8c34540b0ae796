order: 40

findings:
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

sections:
  - title: Rates on random systems
    figures: [rates_bounds, rates_local, rates_outcomes]
    summaries: [rates_proven, rates_outcomes]
  - title: Why the paper's ν is loose
    figures: [rates_looseness]
    summaries: [rates_looseness]

summaries:
  rates_proven:
    function: proven
    by_path: [rates]
    caption: >-
      Every step of every run with a stable start, against the ν that is proved at its own gap. A run
      is never covered if its gap does not fall far enough for its step. The last three columns are
      of the runs that reached their tail; an uncovered one counts as infinitely far from ν.
  rates_outcomes:
    function: outcomes
    by_path: [rates]
    caption: >-
      Every run, by its status. The last two columns are the least share that any step removed, over
      ν. The certified ν is a guarantee; the sampled ν is an estimate, and may be undercut.
  rates_looseness:
    function: looseness
    by_path: [rates]
    caption: Mean decades, which add up to the total. Unavoidable is the total without the two proofs.

figures:
  rates_bounds:
    function: against_bounds
    by_path: [rates]
    caption: >-
      Measured rates against ν on {{ config.rates.systems | cell }} random systems. The theorem puts
      every point above the diagonal. Above: our extension, for the runs with the practical step that
      reached their tail. Below: the paper's ν with our certified constants, for steps so small that
      they barely move the policy. A panel shows at most 30,000 runs, drawn at random, and counts all.
  rates_local:
    function: against_local
    by_path: [rates]
    caption: >-
      The measured rate against the exact local rate, for the runs that crossed their tail, from 10⁻¹²
      to 10⁻¹⁸ of the first gap. The others have no asymptotic rate, and are counted in the next figure.
  rates_outcomes:
    function: outcomes
    reads: [summaries/rates_outcomes]
    caption: >-
      How the runs ended. Runs with the certified step stop after {{ config.rates.certified_iter }}
      steps by design. The practical step is 1/(2‖MH‖‖Φ‖) at the zero policy, with the spectral
      radius for ‖MH‖.
  rates_looseness:
    function: looseness
    reads: [summaries/rates_looseness]
    caption: >-
      The decades between DeePO's best local rate and the paper's best certified ν. "Proof" is a certified
      constant over the sampled one: the most that a sharper inequality could gain. "Set" is the
      sampled constant over its value at the optimum: the least that any constant for the whole
      sublevel set must lose. "M" is the price of bounding M and H apart, and "step" that of stopping
      at 1/ℓ.
