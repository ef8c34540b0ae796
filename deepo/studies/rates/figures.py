"""The figures of the rate study."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from deepo.drawing import style
from deepo.drawing.shares import stacked
from deepo.drawing.style import (
    CLOUD,
    GREY,
    GUIDE,
    METHOD_COLOURS,
    METHOD_NAMES,
    dot,
    key,
    legend,
    log_axes,
    panels,
)
from deepo.files.tables import select
from deepo.studies.rates.summary import AGREEMENT, Table, deviation

_METHOD_KEYS = [dot(METHOD_NAMES[name], METHOD_COLOURS[name]) for name in ("deepo", "model_po")]
_MOST_POINTS = 30_000
_TENFOLD = GUIDE | {"linestyle": ":"}


def _cloud(axes: Axes, runs: pd.DataFrame, x: str, y: str) -> None:
    """In random order, so that neither method lies on top."""
    shown = np.random.default_rng(0).permutation(np.flatnonzero((runs[x] > 0) & (runs[y] > 0)))
    runs = runs.iloc[shown[:_MOST_POINTS]]
    axes.scatter(runs[x], runs[y], color=[METHOD_COLOURS[name] for name in runs.method], **CLOUD)


def _diagonal(axes: Axes) -> None:
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    axes.plot([1e-60, 10], [1e-60, 10], **GUIDE)


def _note(axes: Axes, x: float, y: float, text: str) -> None:
    axes.text(x, y, text, ha="right" if x > 0.5 else "left", fontsize=7, transform=axes.transAxes)


def against_bounds(table: Table) -> Figure:
    figure, (ours, theirs) = panels(4.4, 2, height_ratios=[3, 2])
    tail = select(table, "method nu_tail rate_measured", step_rule="practical", asymptotic=True)
    _cloud(ours, tail, "nu_tail", "rate_measured")
    log_axes(ours, r"proven $\nu$ in the tail", "measured rate in the tail")
    ours.set_title("ours: the theorem restarted along the run, at the practical step")
    covered = select(table, "covered_from least_ratio", step_rule="practical").query(
        "covered_from >= 0"
    )
    below = (~(covered.least_ratio >= 1)).sum()
    _note(ours, 0.02, 0.93, f"{below:,} of {len(covered):,} runs fall below $\\nu$")
    _diagonal(ours)
    ours.plot([1e-61, 1], [1e-60, 10], **_TENFOLD)

    runs = select(table, "method nu_certified rate_worst", step_rule="certified").dropna(
        subset="nu_certified"
    )
    _cloud(theirs, runs, "nu_certified", "rate_worst")
    log_axes(theirs, r"certified $\nu$ from $\theta^0$", "least measured rate")
    theirs.set_title("the paper's: from the first policy, at its largest step")
    theirs.set_ylim(bottom=theirs.get_xlim()[0])
    _note(
        theirs,
        0.98,
        0.04,
        f"{(~(runs.rate_worst >= runs.nu_certified)).sum():,} of {len(runs):,} below",
    )
    _diagonal(theirs)
    guides = [key(r"rate $=\nu$", **GUIDE), key(r"rate $=10\nu$", **_TENFOLD)]
    legend(figure, [*_METHOD_KEYS, *guides], 4)
    return figure


def against_local(table: Table) -> Figure:
    figure, (axes, misses) = panels(4.0, 2, height_ratios=[3, 2], sharex=True)
    tail = select(table, "method asymptotic rate_local rate_measured", asymptotic=True)
    tail["miss"] = deviation(tail)
    _cloud(axes, tail, "rate_local", "rate_measured")
    log_axes(axes, ylabel="measured rate in the tail")
    _diagonal(axes)
    _cloud(misses, tail, "rate_local", "miss")
    log_axes(misses, "exact local rate", "relative difference")
    misses.axhline(AGREEMENT, **GUIDE)
    agrees = tail.miss <= AGREEMENT  # also counts the runs that a log axis cannot show
    misses.set_title(f"{agrees.mean():.1%} of {len(agrees):,} runs within 2%")
    legend(figure, _METHOD_KEYS)
    return figure


def looseness(summary: pd.DataFrame) -> Figure:
    figure, axes = panels(2.0)
    parts = {
        "smoothness_set": (r"$\ell$: set", style.BLUE),
        "dominance_set": (r"$\lambda$: set", style.SKY),
        "M": ("$M$", style.GREEN),
        "step": ("step", GREY),
        "smoothness_proof": (r"$\ell$: proof", style.RED),
        "dominance_proof": (r"$\lambda$: proof", style.ORANGE),
    }
    rows, left = [f"$n={n}$" for n in summary.n], 0.0
    for column, (label, colour) in parts.items():
        axes.barh(
            rows,
            summary[column],
            left=left,
            color=colour,
            label=label,
            edgecolor="white",
            linewidth=0.3,
        )
        left = left + summary[column]
    axes.plot(summary.unavoidable, rows, "|", color=style.INK, markersize=19)
    axes.set_xlabel(r"decades between the best local rate and the paper's best $\nu$")
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    legend(figure, [*axes.containers, dot("unavoidable", style.INK, marker="|", markersize=7)], 4)
    return figure


def outcomes(summary: pd.DataFrame) -> Figure:
    rules = ("" if rule == "none" else f", {rule}" for rule in summary.step_rule)
    labels = [
        METHOD_NAMES[method] + rule for method, rule in zip(summary.method, rules, strict=True)
    ]
    return stacked(summary, labels, 2.3, "share of systems")
