order: 80

findings:
  - >-
    From raw data to the policy, this is the time over that of the faster Riccati solve:
    {% for (stack, method, direction), rows in tables.timing.query("direction != 'none' and (method == 'deepo'
    or direction != 'gradient')").groupby(["stack", "method", "direction"]) %}
    {{ rows.time_over_riccati.min() | cell }} to {{ rows.time_over_riccati.max() | cell }} for
    {{ "DeePO" if method == "deepo" else "model-based PO" }} by {{ direction | replace("gauss-newton", "Gauss-Newton") }}
    steps {{ "on one system" if stack == 1 else "in stacks" }}{{ "." if loop.last else ";" }}{% endfor %}

sections:
  - title: Time to accuracy
    figures: [timing]
    summaries: [timing]

summaries:
  timing:
    function: timing
    caption: A run that missed the accuracy counts as infinitely slow.

figures:
  timing:
    function: timing
    reads: [summaries/timing]
    caption: >-
      Median time from raw data to a relative error of {{ config.timing.accuracy | cell }}, on one
      thread with no other job running. The lean Riccati solve uses the normal equations and doubling
      in NumPy, and checks nothing. The careful one is solve_riccati, which judges all answers.
