order: 10

findings:
  - >-
    {% set verdicts = tables.claims.verdict[tables.claims.source == "stated"] %}
    Of {{ verdicts | length }} statements that the paper makes, {{ (verdicts == "holds").sum() }} hold,
    {{ (verdicts == "misprint").sum() }} hold once a misprint is corrected, and
    {{ (verdicts == "fails").sum() }} fail.{% if not (verdicts == "fails").any() %} The misprints
    leave its theorem intact.{% endif %}

sections:
  - title: Claims
    summaries: [claims]

summaries:
  claims:
    function: claims
    reads: [paper, rates, formulas, redraws, equivalence, proofs]
    by_path: [rates]
    caption: >-
      Stated: the paper says so. Inferred: a reader might take it from the experiment, but the paper
      does not claim it. Ours: an extension. A statement holds if its worst figure is at most the limit. A misprint fails as printed and
      holds in every case once corrected. The limits are this suite's choice. A numerical check can
      refute a claim, but does not prove it.
