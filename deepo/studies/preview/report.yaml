order: 110
extension: true

sections:
  - title: Moving references
    figures: [preview]
    summaries: [preview]

summaries:
  preview:
    function: preview
    caption: Means over the run.

figures:
  preview:
    function: preview
    caption: >-
      The Laplacian plant following a moving reference, with a controller built from
      {{ config.preview.samples }} samples. A preview of one step treats the next value as a setpoint.
