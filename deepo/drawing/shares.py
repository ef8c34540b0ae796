"""How runs ended, as stacked shares with their counts."""

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.style import BLUE, GREY, INK, RED, SKY, YELLOW, legend, panels, pt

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


def stacked(summary: pd.DataFrame, labels: list[str], height: float, xlabel: str) -> Figure:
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
            fontsize=pt(7),
            color="white" if colour in (BLUE, RED, INK) else INK,
        )
    axes.set(xlim=(0, 1), xlabel=xlabel)
    axes.invert_yaxis()
    axes.grid(False)
    legend(figure, 3 if len(kinds) > 4 else 2)
    return figure
