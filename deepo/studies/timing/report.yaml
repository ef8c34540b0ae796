order: 80

findings:
  - >-
    {% for direction, name in [("gradient", "gradient"), ("gauss-newton", "Gauss-Newton")] %}
    {% set rows = tables.timing.query("method == 'deepo' and direction == '%s'" % direction) %}
    Against DeePO with the {{ name }} direction, the Riccati solve
    {% if rows.riccati_wins.any() %}wins at n = {{ rows.n[rows.riccati_wins] | join(", ") }}{% else
    %}loses at every size tested{% endif %}.{% endfor %}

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
      Median time from raw data to a relative error of {{ config.timing.accuracy | cell }}, for one
      system at a time on one thread, with no other job running. The iterations use the step search;
      the Riccati solve is solve_riccati, in NumPy.
