order: 30

findings:
  - >-
    {% set draws = tables.redraws %}
    The paper gives no level of noise. On fresh datasets, the step {{ config.redraws.step }} has
    converged after {{ config.redraws.max_iter | cell }} steps (or is still descending) on
    {% for row in draws.itertuples() %}{{ "%.0f" % (100 * row.share_converged) }}%
    ({{ "%.0f" % (100 * row.share_descending) }}%) at noise {{ row.noise | cell }}{{ ", " if not
    loop.last }}{% endfor %}.

sections:
  - title: The experiment on fresh data
    figures: [redraws]
    summaries: [redraws]

summaries:
  redraws:
    function: redraws
    caption: >-
      Counts of draws, and a 95% interval for the share that converged. The theorem's true range
      contains the certified one and lies inside the sampled one.

figures:
  redraws:
    function: redraws
    reads: [summaries/redraws]
    caption: >-
      The same experiment on {{ config.redraws.draws | cell }} fresh datasets at each level of noise.
      Converged: the gap fell by 10⁶. Slow: it fell less, but is still falling. Oscillating: the loop
      stays stable, but one of the last 100 steps raised the cost.
