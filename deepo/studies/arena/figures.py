"""Performance against safety, and the cost against the length of the data."""

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from deepo.drawing import style
from deepo.drawing.marks import lines
from deepo.drawing.style import legend, literal, log_axes, panels, pt

# In the order of the entrants. Outside methods follow.
_COLOURS = [style.SKY, style.GREEN, style.BLUE, style.INK, style.PURPLE, style.ORANGE, style.RED]
_COLOURS += [style.GREY, style.YELLOW, "#882255", "#44AA99"]
_LINEAR = 1  # percent, up to which the axis is linear, so that it can show a zero


def frontier(sweep: pd.DataFrame) -> Figure:
    names = sweep.family.str[:24].map(literal)
    sweep = sweep.assign(name=names, percent=100 * sweep.destabilising)
    sweep = sweep.iloc[
        sweep.assign(order=names.factorize()[0]).sort_values(["order", "parameter"]).index
    ]
    parts = sweep.groupby("plants", sort=False)
    figure, grid = panels(0.7 + 1.8 * len(parts), len(parts), sharex=True, squeeze=False)
    for axes, (plants, rows) in zip(grid.flat, parts, strict=True):
        curves = {"sort": False, "marker": "o", "ms": pt(2.5), "lw": pt(0.8), "legend": False}
        lines(axes, rows, "percent", "score", "name", None, _COLOURS, **curves)
        main, palette = (
            rows[rows.method == rows.family],
            sns.color_palette(_COLOURS, rows.name.nunique()),
        )
        marks = {"s": pt(5.5) ** 2, "linewidth": pt(0.3), "zorder": 3}
        sns.scatterplot(
            main,
            x="percent",
            y="score",
            hue="name",
            style="name",
            palette=palette,
            ax=axes,
            **marks,
        )
        axes.set_xscale("symlog", linthresh=_LINEAR, linscale=0.5)
        axes.set_xticks(ticks := [0, 1, 3, 10, 30, 100], [f"{tick}%" for tick in ticks])
        axes.set(xlim=(-0.1, 100), xlabel="", ylabel="mean $J^*/J$", title=f"{plants} plants")
    grid[-1, 0].set_xlabel("gains that destabilise the true plant")
    legend(figure, 4)
    return figure


def length(summary: pd.DataFrame) -> Figure:
    summary = summary.assign(method=summary.method.str[:24].map(literal))
    scenarios = summary.groupby("scenario", sort=False)
    count = max(len(scenarios), 1)
    figure, grid = panels(0.8 + 1.15 * count, count, 2, sharex=True, sharey="row", squeeze=False)
    for pair, (scenario, own) in zip(grid, scenarios, strict=False):
        for axes, (sensor, rows) in zip(pair, own.groupby("sensor_noise"), strict=True):
            lines(
                axes,
                rows,
                "samples",
                "median_excess",
                "method",
                None,
                _COLOURS,
                marker="o",
                ms=pt(2),
            )
            axes.set_title(f"{scenario}, {'noisy' if sensor else 'exact'} sensors")
        log_axes(pair[0], ylabel="median excess cost")
    for axes in grid[-1]:
        axes.set_xlabel("samples $T$")
    legend(figure, 4)
    return figure
