"""The figures of the rate study."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from deepo.drawing import style
from deepo.drawing.marks import cloud, diagonal
from deepo.drawing.shares import stacked
from deepo.drawing.style import GREY, METHOD_NAMES, guide, legend, log_axes, panels, pt
from deepo.files.tables import select
from deepo.studies.rates.summary import AGREEMENT, Table, deviation


def _cloud(axes: Axes, runs: pd.DataFrame, x: str, y: str) -> None:
    methods = [METHOD_NAMES["deepo"], METHOD_NAMES["model_po"]]
    cloud(axes, runs.assign(method=runs.method.map(METHOD_NAMES)), x, y, "method", methods)


def _note(axes: Axes, x: float, y: float, text: str) -> None:
    axes.text(x, y, text, ha="right" if x > 0.5 else "left", size=pt(7), transform=axes.transAxes)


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
    diagonal(ours, label=r"rate $=\nu$")
    diagonal(ours, 10, linestyle=":", label=r"rate $=10\nu$")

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
    diagonal(theirs)
    legend(figure, 4)
    return figure


def against_local(table: Table) -> Figure:
    figure, (axes, misses) = panels(4.0, 2, height_ratios=[3, 2], sharex=True)
    tail = select(table, "method asymptotic rate_local rate_measured", asymptotic=True)
    tail["miss"] = deviation(tail)
    _cloud(axes, tail, "rate_local", "rate_measured")
    log_axes(axes, ylabel="measured rate in the tail")
    diagonal(axes)
    _cloud(misses, tail, "rate_local", "miss")
    log_axes(misses, "exact local rate", "relative difference")
    misses.axhline(AGREEMENT, **guide())
    agrees = tail.miss <= AGREEMENT  # also counts the runs that a log axis cannot show
    misses.set_title(f"{agrees.mean():.1%} of {len(agrees):,} runs within 2%")
    legend(figure)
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
    place = summary.index.to_numpy()
    axes.vlines(summary.unavoidable, place - 0.45, place + 0.45, style.INK, label="unavoidable")
    axes.set_xlabel(r"decades between the best local rate and the paper's best $\nu$")
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    legend(figure, 4)
    return figure


def outcomes(summary: pd.DataFrame) -> Figure:
    rules = ("" if rule == "none" else f", {rule}" for rule in summary.step_rule)
    labels = [
        METHOD_NAMES[method] + rule for method, rule in zip(summary.method, rules, strict=True)
    ]
    return stacked(summary, labels, 2.3, "share of systems")
