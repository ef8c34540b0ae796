"""The gap and the regret over time."""

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.marks import lines
from deepo.drawing.style import BLUE, INK, ORANGE, RED, SKY, legend, panels, pt

_NAMES = {"online_deepo": "online DeePO", "riccati": "Riccati", "frozen": "frozen offline policy"}


def learning(curves: pd.DataFrame) -> Figure:
    figure, grid = panels(3.5, 2, 2, sharex=True, sharey="row")
    forgets = (curves.forgetting < 1).map({True: ", forgetting", False: ""})
    curves = curves.assign(learner=curves.method.map(_NAMES) + forgets)
    curves = curves.sort_values("forgetting", ascending=False, kind="stable")
    for column, scenario, title in zip(
        grid.T, ("regulation", "change"), ("fixed plant", "changing plant"), strict=True
    ):
        rows = curves[curves.scenario == scenario]
        wide = rows.method == "riccati"  # so that it shows beneath DeePO
        for axes, y in zip(column, ("gap", "regret"), strict=True):
            lines(
                axes, rows[wide], "samples", y, "learner", None, [SKY, ORANGE], lw=pt(3), alpha=0.5
            )
            lines(axes, rows[~wide], "samples", y, "learner", y, [BLUE, INK, RED], lw=pt(0.7))
            axes.set_yscale("log")
        column[0].set_title(title)
        column[1].set_xlabel("samples")
    grid[0, 0].set_ylabel("relative gap")
    grid[1, 0].set_ylabel("regret")
    legend(figure, 2)
    return figure
