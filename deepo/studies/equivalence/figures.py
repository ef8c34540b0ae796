"""The errors against the condition of the data."""

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.marks import cloud
from deepo.drawing.style import legend, log_axes, panels

_ERRORS = {
    "iterate_distance": "distance of iterates",
    "drift": "constraint drift",
    "limit_distance": "distance of limit",
}


def equivalence(table: pd.DataFrame) -> Figure:
    figure, grid = panels(3.9, 3, sharex=True)
    table = table.assign(**table[list(_ERRORS)].clip(lower=1e-17))
    for axes, (column, label) in zip(grid, _ERRORS.items(), strict=True):
        cloud(axes, table, "condition", column, "basis", ["factored", "literal"], size=4)
        log_axes(axes, ylabel=label)
    grid[-1].set_xlabel("condition number of $[U_0; X_0]$")
    legend(figure)
    return figure
