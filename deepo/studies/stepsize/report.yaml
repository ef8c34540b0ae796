order: 50

sections:
  - title: The step size
    figures: [stepsize]
    summaries: [stepsize]

summaries:
  stepsize:
    function: stepsize
    caption: >-
      Each row is one dataset from the paper's plant. Outcomes are judged from the runs alone, so they
      can disagree with the local limit. That limit speaks of the optimum's neighbourhood, and a
      smaller step can still fail on the way there.

figures:
  stepsize:
    function: stepsize
    caption: >-
      The rate against η on the first dataset of the table whose zero policy stabilises. Open
      markers have not reached their tail. Crosses mark steps that oscillate or diverge.
