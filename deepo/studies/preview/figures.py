"""The states beside their reference."""

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.marks import lines
from deepo.drawing.style import BLUE, ORANGE, guide, legend, panels


def preview(table: pd.DataFrame) -> Figure:
    figure, grid = panels(3.0, table.state.nunique(), sharex=True)
    table = table.assign(preview=table.horizon.map("preview of {}".format))
    for axes, (state, rows) in zip(grid, table.groupby("state"), strict=True):
        axes.plot("time", "reference", data=rows[rows.horizon == 1], **guide(label="reference"))
        lines(axes, rows, "time", "value", "preview", colours=[ORANGE, BLUE])
        axes.set_ylabel(f"$x_{state}$")
    grid[-1].set_xlabel("time step")
    legend(figure)
    return figure
