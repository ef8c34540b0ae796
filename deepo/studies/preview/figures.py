"""The states beside their reference."""

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.style import BLUE, GUIDE, ORANGE, legend, panels


def preview(table: pd.DataFrame) -> Figure:
    figure, grid = panels(3.0, table.state.nunique(), sharex=True)
    for axes, (state, rows) in zip(grid, table.groupby("state"), strict=True):
        first = rows[rows.horizon == 1]
        axes.plot(first.time, first.reference, label="reference", **GUIDE)
        for (horizon, path), shade in zip(rows.groupby("horizon"), (ORANGE, BLUE), strict=False):
            axes.plot(path.time, path.value, color=shade, label=f"preview of {horizon}")
        axes.set_ylabel(f"$x_{state}$")
    grid[-1].set_xlabel("time step")
    legend(figure, grid[0].get_legend_handles_labels()[0])
    return figure
