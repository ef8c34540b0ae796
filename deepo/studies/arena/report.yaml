order: 85
extension: true

findings:
  - >-
    {% set board = tables.arena %}{% set first = board.iloc[0] %}
    On the true plant, from noisy data, {{ first.method }} leads the arena: it stabilises
    {{ "%.1f" % (100 * first.stabilising) }}% of {{ first.datasets | cell }} datasets. The best method
    of a cell is{% for row in board.itertuples() if row.cells_best %} {{ row.method }} in
    {{ row.cells_best }}{{ "," if not loop.last }}{% endfor %}.

sections:
  - title: The arena
    figures: [arena]
    summaries: [arena, arena_sweep, arena_published, arena_cells]

summaries:
  arena:
    function: leaderboard
    reads: [arena, summaries/arena_cells]
    caption: >-
      The leaderboard, over all cells, with 95% intervals. A duel is two methods on one dataset; the
      lower cost on the true plant wins, and excess costs within 1% draw. Refusals, failures and
      unstable loops all cost infinity, but are counted apart. "Level" means within the noise of the
      best, by a sign test at 5% for all comparisons together. The built-in methods run in batches, so
      their time is a dataset's share of the processor time; an outside method is timed by the call.
  arena_sweep:
    function: sweep
    caption: >-
      Each method at other values of its parameter, on the same datasets, with the place that it
      would then take. The plain names have γ = 0.1, α = 1, the 95% radius and 15 steps. LSPI is
      told the true noise covariance, and starts from the true optimum.
  arena_published:
    function: published
    caption: >-
      Two published experiments on the Laplacian plant, with 95% intervals for ours. A figure agrees
      if the difference is within the sampling error of both, with theirs taken as 100 trials. The
      weights Q = 0.001 I and R = I are inferred from the fit, and were not read in the papers.
  arena_cells:
    function: cells
    caption: The same for each cell.

figures:
  arena:
    function: winners
    reads: [summaries/arena_cells]
    caption: >-
      The method that wins most duels in each cell of {{ config.arena.draws }} datasets, and the share
      of them that it stabilises. Dots are the methods that are within the noise of it.
