"""The cost and the rate against the data."""

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.quality import draw_quality
from deepo.drawing.style import CLOUD, colour, dot, legend, log_axes, panels


def data_cost(summary: pd.DataFrame) -> Figure:
    groups = summary.groupby("amplitude")
    figure, grid = panels(3.0, 2, len(groups), sharex=True, sharey="row", squeeze=False)
    for (top, bottom), (amplitude, rows) in zip(grid.T, groups, strict=True):
        draw_quality(top, bottom, rows, "samples")
        top.set_title(f"input amplitude {amplitude:g}")
        bottom.set(xscale="log", xlabel="samples $T$")
    grid[0, 0].set_ylabel("share that stabilise")
    grid[1, 0].set_ylabel("median excess cost")
    legend(figure, grid[0, 0].get_legend_handles_labels()[0])
    return figure


def data_rate(table: pd.DataFrame) -> Figure:
    figure, (top, bottom) = panels(3.8, 2)
    colours = {level: colour(place) for place, level in enumerate(sorted(set(table.amplitude)))}
    for axes, x, y in (
        (top, "scaling_least", "rate_local"),
        (bottom, "scaling_condition", "rate_best"),
    ):
        rows = table[table[y] > 0]
        axes.scatter(rows[x], rows[y], color=rows.amplitude.map(colours), **CLOUD)
    log_axes(top, r"$\sigma_{\min}(M)$", "local rate at a fixed step")
    log_axes(bottom, "condition number of $M$", "local rate at the best step")
    legend(figure, [dot(f"amplitude {level:g}", shade) for level, shade in colours.items()])
    return figure
