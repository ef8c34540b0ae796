"""The figures of the rate study."""

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from deepo.plots import style
from deepo.plots.style import (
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
from deepo.summaries.rates import AGREEMENT, deviation

_METHOD_KEYS = [dot(METHOD_NAMES[name], METHOD_COLOURS[name]) for name in ("deepo", "model_po")]


def _cloud(axes: Axes, runs: pd.DataFrame, x: str, y: str) -> None:
    runs = runs.loc[(runs[x] > 0) & (runs[y] > 0), [x, y, "method"]]
    if len(runs):
        sns.scatterplot(
            runs, x=x, y=y, hue="method", palette=METHOD_COLOURS, legend=False, ax=axes, **CLOUD
        )


def _diagonal(axes: Axes) -> None:
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    axes.plot([1e-60, 10], [1e-60, 10], **GUIDE)


def against_bounds(table: pd.DataFrame) -> Figure:
    figure, grid = panels(4.0, 2)
    labels = {
        "certified": r"certified $\nu$ (a guarantee)",
        "sampled": r"sampled $\nu$ (an estimate)",
    }
    for axes, (rule, label) in zip(grid, labels.items(), strict=True):
        runs = table.loc[table.step_rule == rule, [f"nu_{rule}", "rate_worst", "method"]]
        _cloud(axes, runs, f"nu_{rule}", "rate_worst")
        log_axes(axes, label, "least measured rate")
        axes.set_ylim(bottom=axes.get_xlim()[0])
        below = (runs.rate_worst < runs[f"nu_{rule}"]).sum()
        note = f"{rule} step: {below:,} of {runs[f'nu_{rule}'].count():,} runs below $\\nu$"
        axes.text(0.98, 0.04, note, ha="right", fontsize=7, transform=axes.transAxes)
        _diagonal(axes)
    legend(figure, [*_METHOD_KEYS, key(r"rate $=\nu$", **GUIDE)])
    return figure


def against_local(table: pd.DataFrame) -> Figure:
    figure, (axes, misses) = panels(4.0, 2, height_ratios=[3, 2])
    shown = (table.step_rule != "certified") & (table.rate_local > 0) & (table.rate_measured > 0)
    runs = table.loc[shown, ["rate_local", "rate_measured", "method", "asymptotic"]]
    early = runs[~runs.asymptotic]
    axes.scatter(early.rate_local, early.rate_measured, color=GREY, **CLOUD)
    _cloud(axes, runs[runs.asymptotic], "rate_local", "rate_measured")
    log_axes(axes, "exact local rate", "measured rate")
    _diagonal(axes)
    tail = runs[runs.asymptotic].assign(miss=deviation(runs))
    _cloud(misses, tail, "rate_local", "miss")
    log_axes(misses, "exact local rate, for runs in their tail", "relative difference")
    misses.axhline(AGREEMENT, **GUIDE)
    agrees = deviation(table) <= AGREEMENT  # also counts the runs that a log axis cannot show
    misses.set_title(f"{agrees.mean():.1%} of {len(agrees):,} runs within 2%")
    legend(figure, [*_METHOD_KEYS, dot("tail not reached", GREY)])
    return figure


def looseness(summary: pd.DataFrame) -> Figure:
    figure, axes = panels(2.0)
    parts = {
        "smoothness_proof": (r"$\ell$: proof", style.BLUE),
        "smoothness_set": (r"$\ell$: set", style.SKY),
        "dominance_proof": (r"$\lambda$: proof", style.RED),
        "dominance_set": (r"$\lambda$: set", style.ORANGE),
        "M": ("$M$", style.GREEN),
        "step": ("step", GREY),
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
    axes.set_xlabel(r"decades between the best local rate and the best certified $\nu$")
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    legend(figure, axes.containers)
    return figure
