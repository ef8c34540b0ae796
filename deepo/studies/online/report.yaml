order: 100
extension: true

sections:
  - title: Online DeePO
    figures: [online]
    summaries: [online]

summaries:
  online:
    function: online
    caption: >-
      Medians over the seeds, with a 95% interval. The published gap is that of Zhao et al.,
      arXiv:2401.14871.
  online_curves: {function: online_curves}

figures:
  online:
    function: learning
    reads: [summaries/online_curves]
    caption: >-
      The relative gap of the current policy and its running sum, on the Laplacian plant: medians and
      quartiles over {{ config.online.systems }} seeds. On the right the setpoint is 1, and the plant
      changes after {{ config.online.change_at }} samples. Online DeePO lies on top of the Riccati
      solve where they agree.
