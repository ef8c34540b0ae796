"""Performance profiles."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing import style
from deepo.drawing.style import key, legend, literal, panels, spelt

_DIRECTIONS = {"gradient": style.BLUE, "natural": style.ORANGE, "gauss-newton": style.GREEN}

_OUTSIDE = (style.INK, style.PURPLE, style.RED, style.SKY)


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
    legend(figure, [key(literal(spelt(name)[:32]), **line) for name, line in lines.items()])
    return figure
