"""The gap and the regret over time."""

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing import style
from deepo.drawing.marks import lines
from deepo.drawing.style import legend, literal, panels, pt

_NAMES = {
    "online_deepo": "DeePO, Gauss-Newton",
    "online_deepo_gradient": "DeePO, gradient",
    "riccati": "Riccati at each step",
    "frozen": "frozen offline policy",
}
_SCENARIOS = {"regulation": "fixed plant", "change": "changing plant", "paper": "the paper's plant"}
_COLOURS = [style.BLUE, style.RED, style.INK, style.GREEN, style.PURPLE, style.ORANGE]


def learning(curves: pd.DataFrame) -> Figure:
    figure, grid = panels(3.3, 2, len(_SCENARIOS), sharex=True, sharey="row")
    least = curves.groupby(["scenario", "method"]).forgetting.transform("min")
    curves = curves[curves.forgetting == least]
    curves = curves.assign(learner=curves.method.replace(_NAMES).str[:32].map(literal))
    for column, (scenario, title) in zip(grid.T, _SCENARIOS.items(), strict=True):
        rows = curves[curves.scenario == scenario]
        wide = rows.method == "riccati"  # so that it shows beneath DeePO
        for axes, y in zip(column, ("gap", "regret"), strict=True):
            lines(axes, rows[wide], "samples", y, "learner", None, [style.SKY], lw=pt(3), alpha=0.5)
            lines(axes, rows[~wide], "samples", y, "learner", y, _COLOURS, lw=pt(0.7))
            axes.set_yscale("log")
        column[0].set_title(title)
        column[1].set_xlabel("samples")
    grid[0, 0].set_ylabel("relative gap")
    grid[1, 0].set_ylabel("regret")
    legend(figure, 2)
    return figure
