"""The figures of the data and regularization studies."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from deepo.drawing.style import CLOUD, MARKERS, colour, dot, legend, log_axes, panels


def _quality(top: Axes, bottom: Axes, summary: pd.DataFrame, x: str) -> None:
    """The share that stabilise above the median excess cost, one line for each level of noise."""
    for place, (noise, rows) in enumerate(summary.groupby("noise")):
        rows = rows.replace(np.inf, np.nan)
        line: dict[str, Any] = {
            "color": colour(place),
            "marker": MARKERS[place % len(MARKERS)],
            "markersize": 2.2,
        }
        for axes, middle, band in (
            (top, "stabilising", "stabilising"),
            (bottom, "median_excess", "excess"),
        ):
            axes.plot(rows[x], rows[middle], label=f"noise {noise:g}", **line)
            axes.fill_between(
                rows[x],
                rows[f"{band}_low"],
                rows[f"{band}_high"],
                color=colour(place),
                alpha=0.2,
                linewidth=0,
            )
    bottom.set_yscale("log")


def data_cost(summary: pd.DataFrame) -> Figure:
    groups = summary.groupby("amplitude")
    figure, grid = panels(3.0, 2, len(groups), sharex=True, sharey="row", squeeze=False)
    for (top, bottom), (amplitude, rows) in zip(grid.T, groups, strict=True):
        _quality(top, bottom, rows, "samples")
        top.set_title(f"input amplitude {amplitude:g}")
        bottom.set(xscale="log", xlabel="samples $T$")
    grid[0, 0].set_ylabel("share that stabilise")
    grid[1, 0].set_ylabel("median excess cost")
    legend(figure, grid[0, 0].get_legend_handles_labels()[0])
    return figure


def regularization(summary: pd.DataFrame) -> Figure:
    figure, (top, bottom) = panels(3.2, 2, sharex=True)
    _quality(top, bottom, summary, "gamma")
    top.set_ylabel("share that stabilise")
    bottom.set_xscale(
        "symlog", linthresh=min(summary.gamma[summary.gamma > 0], default=1), linscale=0.6
    )
    bottom.set_xlim(summary.gamma.min(), 1.3 * summary.gamma.max() or 1)
    bottom.set(xlabel=r"regularisation $\gamma$", ylabel="median excess cost")
    legend(figure, top.get_legend_handles_labels()[0], 4)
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
