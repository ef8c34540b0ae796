"""The steps proved against the steps taken."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.marks import cloud, diagonal
from deepo.drawing.style import legend, log_axes, panels

_NAMES = {
    "gradient": r"gradient: the paper's $\nu$",
    "natural": "natural: ours",
    "gauss-newton": "Gauss-Newton: ours",
}


def proofs(table: pd.DataFrame) -> Figure:
    figure, axes = panels(3.2)
    runs = table[np.isfinite(table.steps_taken + table.steps_proved)]
    runs = runs.assign(direction=runs.direction.map(_NAMES))
    cloud(axes, runs, "steps_taken", "steps_proved", "direction", list(_NAMES.values()))
    log_axes(axes, "steps taken", "steps proved in advance")
    diagonal(axes, label="proved = taken")
    diagonal(axes, 10, linestyle=":", label="10 times as many")
    legend(figure, 2)
    return figure
