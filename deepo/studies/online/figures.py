"""The gap and the regret over time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.style import BLUE, INK, ORANGE, RED, SKY, legend, panels

# By method, and whether it forgets. The Riccati lines are wide, so that they show beneath DeePO's.
_LINES: dict[tuple[str, bool], dict[str, Any]] = {
    ("riccati", False): {
        "label": "Riccati at each step",
        "color": SKY,
        "linewidth": 3,
        "alpha": 0.5,
    },
    ("online_deepo", False): {"label": "online DeePO", "color": BLUE, "linewidth": 0.7},
    ("frozen", False): {"label": "frozen offline policy", "color": INK, "linestyle": "--"},
    ("riccati", True): {
        "label": "Riccati, forgetting",
        "color": ORANGE,
        "linewidth": 3,
        "alpha": 0.5,
    },
    ("online_deepo", True): {"label": "online DeePO, forgetting", "color": RED, "linewidth": 0.7},
}


def learning(curves: pd.DataFrame) -> Figure:
    figure, grid = panels(3.5, 2, 2, sharex=True, sharey="row")
    curves = curves.replace(np.inf, np.nan)
    for column, scenario, title in zip(
        grid.T, ("regulation", "change"), ("fixed plant", "changing plant"), strict=True
    ):
        for (method, forgets), line in _LINES.items():
            rows = curves[
                (curves.scenario == scenario)
                & (curves.method == method)
                & ((curves.forgetting < 1) == forgets)
            ]
            for axes, name in zip(column, ("gap", "regret"), strict=True):
                axes.plot(rows.samples, rows[name], **line)
                if method != "riccati":
                    band = (rows[f"{name}_low"], rows[f"{name}_high"])
                    axes.fill_between(
                        rows.samples, *band, color=line["color"], alpha=0.13, linewidth=0
                    )
                axes.set_yscale("log")
        column[0].set_title(title)
        column[1].set_xlabel("samples")
    grid[0, 0].set_ylabel("relative gap")
    grid[1, 0].set_ylabel("regret")
    legend(figure, grid[0, 1].get_legend_handles_labels()[0], 2)
    return figure
