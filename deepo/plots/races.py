"""The figures of the timing and methods studies."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from deepo.drawing import style
from deepo.drawing.style import METHOD_COLOURS, METHOD_NAMES, key, legend, literal, log_axes, panels

_DIRECTIONS = {"gradient": style.BLUE, "natural": style.ORANGE, "gauss-newton": style.GREEN}
_OUTSIDE = (style.INK, style.PURPLE, style.RED, style.SKY)
_STROKES: dict[str, dict[str, Any]] = {
    "gradient": {"marker": "o"},
    "gauss-newton": {"marker": "^", "linestyle": ":", "markerfacecolor": "white", "markersize": 4},
    "none": {"marker": "s"},
}


def _spelt(name: str) -> str:
    return name.replace("gauss-newton", "Gauss-Newton")


def timing(summary: pd.DataFrame) -> Figure:
    figure, axes = panels(2.6)
    for (method, direction), rows in summary.groupby(["method", "direction"]):
        times = 1e3 * rows.median_seconds.replace(np.inf, np.nan)
        axes.plot(rows.n, times, color=METHOD_COLOURS[method], **_STROKES[direction])
    log_axes(axes, "states $n$", "time to accuracy (ms)")
    axes.set_xticks(sizes := sorted(set(summary.n)), map(str, sizes))
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_yticks([], minor=True)
    methods = [
        key(METHOD_NAMES[name], shade, linewidth=3) for name, shade in METHOD_COLOURS.items()
    ]
    directions = [key(_spelt(name), style.INK, **_STROKES[name]) for name in list(_STROKES)[:2]]
    legend(figure, [*methods, *directions], 2, handlelength=3.5)
    return figure


def _lines(methods: list[str]) -> dict[str, dict[str, Any]]:
    lines: dict[str, dict[str, Any]] = {
        f"{direction}, {rule}": {"color": shade, "linestyle": dashes}
        for direction, shade in _DIRECTIONS.items()
        for rule, dashes in (("search", "-"), ("fixed", "--"))
    }
    for place, name in enumerate([name for name in methods if name not in lines]):
        round_, shade = divmod(place, len(_OUTSIDE))
        lines[name] = {"color": _OUTSIDE[shade], "linestyle": (":", "-.")[round_ % 2]}
    return lines


def profiles(summary: pd.DataFrame) -> Figure:
    families, lines = list(summary.family.unique()), _lines(list(summary.method.unique()))
    figure, grid = panels(
        0.9 + len(families), len(families), 2, sharex="col", sharey=True, squeeze=False
    )
    for column, (measure, name) in zip(
        grid.T, (("iterations", "iterations"), ("seconds", "time")), strict=True
    ):
        rows = summary[summary.measure == measure]
        end = 2 * rows.factor.max()
        for axes, family in zip(column, families, strict=True):
            for method, curve in rows[rows.family == family].groupby("method"):
                axes.step(
                    [*curve.factor, end],
                    [*curve.share, curve.share.iloc[-1]],
                    where="post",
                    **lines[method],
                )
            axes.set(xscale="log", xlim=(1, end), ylim=(-0.03, 1.03), title=family)
        column[-1].set_xlabel(f"{name} / best {name}")
    for axes in grid[:, 0]:
        axes.set_ylabel("share solved")
    legend(figure, [key(literal(_spelt(name)[:32]), **line) for name, line in lines.items()])
    return figure
