order: 120
extension: true

sections:
  - title: Regularisation
    figures: [regularization]
    summaries: [regularization]

summaries:
  regularization:
    function: regularization
    caption: With 95% intervals.

figures:
  regularization:
    function: regularization
    reads: [summaries/regularization]
    caption: >-
      Regularised DeePO on the Laplacian plant with T = {{ config.regularization.samples }}. Bands
      are 95% intervals over {{ config.regularization.draws }} datasets.
