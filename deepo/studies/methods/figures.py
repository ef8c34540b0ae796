"""Performance profiles."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing import style
from deepo.drawing.marks import lines
from deepo.drawing.style import legend, literal, panels, spelt

# Each direction has one colour, solid with the search and dashed without. Outside methods follow.
_COLOURS = [*sorted(2 * style.PALETTE[:3], key=style.PALETTE.index), style.INK, *style.PALETTE[3:6]]
_DASHES = ["", (3.7, 1.6)] * 3 + [(1, 1.6)] * 4


def profiles(summary: pd.DataFrame) -> Figure:
    summary = summary.assign(method=summary.method.map(spelt).str[:32].map(literal))
    families, methods = summary.family.unique(), summary.method.unique()
    dashes = dict(zip(methods, _DASHES + [(5, 1, 1, 1)] * len(methods), strict=False))
    curves: dict[str, Any] = {
        "colours": _COLOURS,
        "style": "method",
        "dashes": dashes,
        "drawstyle": "steps-post",
    }
    figure, grid = panels(
        0.9 + len(families), len(families), 2, sharex="col", sharey=True, squeeze=False
    )
    for column, measure, name in zip(
        grid.T, ("iterations", "seconds"), ("iterations", "time"), strict=True
    ):
        rows = summary[summary.measure == measure]
        end = 2 * rows.factor.max()
        rows = pd.concat([rows, rows.groupby(["family", "method"]).tail(1).assign(factor=end)])
        for axes, family in zip(column, families, strict=True):
            lines(axes, rows[rows.family == family], "factor", "share", "method", **curves)
            axes.set(xscale="log", xlim=(1, end), ylim=(-0.03, 1.03), title=family)
        column[-1].set_xlabel(f"{name} / best {name}")
    for axes in grid[:, 0]:
        axes.set_ylabel("share solved")
    legend(figure)
    return figure
