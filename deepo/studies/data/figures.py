"""The cost and the rate against the data."""

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.marks import cloud
from deepo.drawing.quality import draw_quality
from deepo.drawing.style import legend, log_axes, panels


def data_cost(summary: pd.DataFrame) -> Figure:
    groups = summary.groupby("amplitude")
    figure, grid = panels(3.0, 2, len(groups), sharex=True, sharey="row", squeeze=False)
    for (top, bottom), (amplitude, rows) in zip(grid.T, groups, strict=True):
        draw_quality(top, bottom, rows, "samples")
        top.set_title(f"input amplitude {amplitude:g}")
        bottom.set(xscale="log", xlabel="samples $T$")
    grid[0, 0].set_ylabel("share that stabilise")
    grid[1, 0].set_ylabel("median excess cost")
    legend(figure)
    return figure


def data_rate(table: pd.DataFrame) -> Figure:
    figure, (top, bottom) = panels(3.8, 2)
    names = {level: f"amplitude {level:g}" for level in sorted(set(table.amplitude))}
    table, levels = table.assign(amplitude=table.amplitude.map(names)), list(names.values())
    cloud(top, table, "scaling_least", "rate_local", "amplitude", levels)
    cloud(bottom, table, "scaling_condition", "rate_best", "amplitude", levels)
    log_axes(top, r"$\sigma_{\min}(M)$", "local rate at a fixed step")
    log_axes(bottom, "condition number of $M$", "local rate at the best step")
    legend(figure)
    return figure
