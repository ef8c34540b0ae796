"""The rate against the step."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.style import (
    BLUE,
    GREEN,
    GUIDE,
    INK,
    ORANGE,
    PURPLE,
    RED,
    legend,
    log_axes,
    panels,
)


def stepsize(table: pd.DataFrame) -> Figure:
    figure, axes = panels(2.7)
    started = table.system[table.outcome != "unstable_start"]
    runs = table[table.system == (started if len(started) else table.system).iloc[0]]
    for column, colour, label in (
        ("rate_local", INK, "exact local rate"),
        ("nu_sampled", ORANGE, r"sampled $\nu$ (estimate)"),
        ("nu_certified", PURPLE, r"the paper's $\nu$"),
        ("nu_tail", GREEN, r"our $\nu$, at the last step"),
    ):
        shown = runs[runs[column] > 0]
        marker = "D" if len(shown) == 1 else ""
        axes.plot(
            shown.step, shown[column], color=colour, marker=marker, linewidth=0.8, label=label
        )
    good = runs.outcome.isin(["converged", "slow"]) & (runs.rate_measured > 0)
    for tail, face, label in (
        (True, BLUE, "measured in the tail"),
        (False, "none", "measured earlier"),
    ):
        shown = runs[good & (runs.asymptotic == tail)]
        axes.plot(shown.step, shown.rate_measured, "o", color=BLUE, mfc=face, mew=0.5, label=label)
    log_axes(axes, r"step $\eta$", "share of the gap removed by a step")

    edge, bad = (
        axes.get_xaxis_transform(),
        runs.step[runs.outcome.isin(["oscillating", "diverged"])],
    )
    axes.plot(
        bad, [0.04] * len(bad), "x", color=RED, mew=0.7, transform=edge, label="no convergence"
    )
    for name, text in (("certified", "certified"), ("sampled", "sampled"), ("local", "exact")):
        if np.isfinite(limit := runs[f"limit_{name}"].iloc[0]):
            axes.axvline(limit, **GUIDE | {"linestyle": ":"})
            place = {"xytext": (2, 0), "textcoords": "offset points", "xycoords": edge}
            axes.annotate(
                f"{text} limit",
                (limit, 0.98 if name != "local" else 0.5),
                rotation=90,
                fontsize=7,
                va="top",
                **place,
            )
    legend(figure, axes.get_legend_handles_labels()[0])
    return figure
