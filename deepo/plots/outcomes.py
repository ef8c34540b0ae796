"""How runs ended, as stacked shares with their counts."""

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.style import BLUE, GREY, INK, METHOD_NAMES, RED, SKY, YELLOW, legend, panels

_KINDS = {
    "converged": ("converged", BLUE),
    "slow": ("slow", SKY),
    "max_iter": ("out of steps", SKY),
    "oscillating": ("oscillating", YELLOW),
    "diverged": ("diverged", RED),
    "unstable_start": ("unstable start", GREY),
    "failed": ("failed", INK),
    "right": ("plausible, stable", BLUE),
    "cautious": ("doubtful, stable", SKY),
    "caught": ("doubtful, unstable", YELLOW),
    "wrong": ("plausible, unstable", RED),
    "refused": ("refused", GREY),
}


def _stacked(summary: pd.DataFrame, labels: list[str], height: float, xlabel: str) -> Figure:
    figure, axes = panels(height)
    kinds = [
        kind for kind in _KINDS if kind in summary and (kind != "failed" or summary.failed.any())
    ]
    shares = summary[kinds].div(summary[kinds].sum(axis=1), axis=0)
    lefts = shares.cumsum(axis=1) - shares
    for kind in kinds:
        name, colour = _KINDS[kind]
        bars = axes.barh(
            labels,
            shares[kind],
            left=lefts[kind],
            color=colour,
            label=f"{name} ({summary[kind].sum():,})",
        )
        texts = [f"{share:.0%}" if share >= 0.07 else "" for share in shares[kind]]
        axes.bar_label(
            bars,
            texts,
            label_type="center",
            fontsize=7,
            color="white" if colour in (BLUE, RED, INK) else INK,
        )
    axes.set(xlim=(0, 1), xlabel=xlabel)
    axes.invert_yaxis()
    axes.grid(False)
    legend(figure, axes.containers, 3 if len(kinds) > 4 else 2)
    return figure


def redraws(summary: pd.DataFrame) -> Figure:
    return _stacked(
        summary, [f"noise {noise:g}" for noise in summary.noise], 1.9, "share of datasets"
    )


def rates(summary: pd.DataFrame) -> Figure:
    rules = ("" if rule == "none" else f", {rule}" for rule in summary.step_rule)
    labels = [
        METHOD_NAMES[method] + rule for method, rule in zip(summary.method, rules, strict=True)
    ]
    return _stacked(summary, labels, 2.3, "share of systems")


def verdicts(summary: pd.DataFrame) -> Figure:
    wrong = summary.plausible_and_destabilise
    caught = summary.destabilise - wrong
    parts = summary.assign(
        right=summary.plausible - wrong,
        cautious=summary.doubtful - caught,
        caught=caught,
        wrong=wrong,
    )
    labels = summary.kind.str.replace("_", " ") + summary.lags.map({"0": "", "auto": ", lags"})
    return _stacked(parts, list(labels), 3.8, "share of logs")
