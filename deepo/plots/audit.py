"""The figures of the paper, stepsize and equivalence studies."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.style import (
    BLUE,
    CLOUD,
    GREEN,
    GUIDE,
    INK,
    ORANGE,
    PURPLE,
    RED,
    dot,
    legend,
    log_axes,
    panels,
)


def paper(table: pd.DataFrame) -> Figure:
    figure, axes = panels(2.8)
    axes.plot(table.iteration, table.gap, color=BLUE, label=r"cost error $J(\xi^t)-J^*$")
    axes.plot(
        table.iteration,
        table.policy_error,
        color=RED,
        label=r"policy error $\|\theta^t-\theta^*\|_F$",
    )
    floor, first = table.gap.min(), table.iloc[0]
    start = (1 - first.nu_certified) ** table.iteration * first.gap
    label = r"the paper's $\nu$, from $\theta^0$"
    axes.plot(table.iteration, start, color=ORANGE, linestyle="-.", label=label)
    for column, dashes, word in (
        ("envelope", "-", "from"),
        ("envelope_restarted", "--", "restarted at"),
    ):
        if len(proven := table[table[column] > floor]):
            label = f"our envelope, {word} step {proven.iteration.iloc[0]}"
            axes.plot(proven.iteration, proven[column], color=GREEN, linestyle=dashes, label=label)
    later = table.iloc[len(table) // 4 :]
    decay = (1 - first.rate_local) ** (later.iteration - later.iteration.iloc[0])
    for column, slope, name in (
        ("gap", decay, "slope of the local rate"),
        ("policy_error", np.sqrt(decay), None),
    ):
        line = later[column].iloc[0] * slope / 5  # lowered, so that it hides nothing
        axes.plot(later.iteration, line.where(line > table[column].min()), label=name, **GUIDE)
    axes.set(yscale="log", xlabel="iteration $t$", ylabel="error")
    axes.margins(x=0)
    legend(figure, axes.get_legend_handles_labels()[0], 2)
    return figure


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
