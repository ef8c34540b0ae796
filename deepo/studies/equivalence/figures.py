"""The errors against the condition of the data."""

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.style import BLUE, CLOUD, ORANGE, dot, legend, log_axes, panels


def equivalence(table: pd.DataFrame) -> Figure:
    figure, grid = panels(3.9, 3, sharex=True)
    colours = {"literal": ORANGE, "factored": BLUE}
    labels = {
        "iterate_distance": "distance of iterates",
        "drift": "constraint drift",
        "limit_distance": "distance of limit",
    }
    for axes, (column, label) in zip(grid, labels.items(), strict=True):
        for basis, colour in colours.items():
            rows = table[table.basis == basis]
            axes.scatter(
                rows.condition, rows[column].clip(lower=1e-17), color=colour, **CLOUD | {"s": 4}
            )
        log_axes(axes, ylabel=label)
    grid[-1].set_xlabel("condition number of $[U_0; X_0]$")
    legend(figure, [dot(basis, colour) for basis, colour in colours.items()])
    return figure
