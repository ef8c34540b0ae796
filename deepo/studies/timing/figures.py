"""The time to accuracy against the size."""

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.marks import lines
from deepo.drawing.style import (
    BLUE,
    GREEN,
    GREY,
    METHOD_NAMES,
    ORANGE,
    legend,
    log_axes,
    panels,
    spelt,
)

_NAMES = METHOD_NAMES | {"lean_riccati": "lean Riccati", "riccati": "careful Riccati"}


def timing(summary: pd.DataFrame) -> Figure:
    figure, grid = panels(2.9, 1, 2, sharey=True)
    times = summary.assign(  # the underscore keeps a column's name out of the legend
        _method=summary.method.map(_NAMES),
        _direction=summary.direction.map(spelt).replace("none", "doubling"),
        time=1e3 * summary.median_seconds,
    )
    directions = {
        "style": "_direction",
        "style_order": times["_direction"].unique(),
        "markers": True,
    }
    for axes, (stack, rows) in zip(grid, times.groupby("stack"), strict=True):
        lines(axes, rows, "n", "time", "_method", None, [BLUE, GREEN, ORANGE, GREY], **directions)
        log_axes(axes, "states $n$", "time to accuracy, a system (ms)")
        axes.set_title("alone" if stack == 1 else f"in a stack of {stack}")
        axes.set_xticks(sizes := sorted(set(summary.n)), map(str, sizes))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_xticks([], minor=True)
        axes.set_yticks([], minor=True)
    legend(figure, 2, handlelength=3.5)
    return figure
