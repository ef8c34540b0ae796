order: 130
extension: true

sections:
  - title: The verdict on a log
    figures: [verdicts]
    summaries: [verdicts]

summaries:
  verdicts:
    function: verdicts
    caption: >-
      Counts of logs. "Wrong share up to" is the upper end of a 95% interval for the share of the
      plausible controllers that destabilise the true plant. A controller is sound if the true loop
      also bears twice its gain.

figures:
  verdicts:
    function: verdicts
    reads: [summaries/verdicts]
    caption: >-
      The verdict of fit_controller against the truth, on {{ config.verdicts.draws | cell }} made-up
      logs of each plain kind and {{ config.verdicts.process_draws | cell }} of each process kind,
      without lags and with the lags that BIC picks. "Stable" refers to the loop
      with the true plant. Pure feedback should be refused.
