"""seaborn's lines and dots, for a tidy table. Nothing is estimated here, or resampled."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from deepo.drawing.style import guide, pt

_MOST_DOTS = 30_000


def lines(
    axes: Axes,
    table: pd.DataFrame,
    x: str,
    y: str,
    hue: str,
    band: str | None = None,
    colours: Sequence[str] | None = None,
    **mapping: Any,
) -> None:
    """A line for each `hue`, broken where `y` is not finite. Colours go by first appearance.

    `band` shades the summary's own interval, from its columns <band>_low and <band>_high.
    """
    table = table.replace([np.inf, -np.inf], np.nan).reset_index(drop=True)
    levels = table[hue].unique()
    palette = dict(zip(levels, sns.color_palette(colours, len(levels)), strict=True))
    pieces = table[y].isna().groupby([table[hue], table[mapping.get("style", hue)]]).cumsum()
    drawn = {"units": pieces, "estimator": None, "markeredgewidth": 0} | mapping
    if table[y].notna().any():
        sns.lineplot(table, x=x, y=y, hue=hue, palette=palette, ax=axes, **drawn)
    for level, rows in table.groupby(hue) if band else ():
        limits = rows[f"{band}_low"], rows[f"{band}_high"]
        axes.fill_between(rows[x], *limits, color=palette[level], alpha=0.17, linewidth=0)
    axes.set(xlabel="", ylabel="")


def cloud(
    axes: Axes,
    table: pd.DataFrame,
    x: str,
    y: str,
    hue: str,
    levels: Sequence[str],
    size: float = 2,
) -> None:
    """Dots for log axes, in random order so that no hue lies on top. The order is seeded."""
    shown = np.random.default_rng(0).permutation(np.flatnonzero((table[x] > 0) & (table[y] > 0)))
    dots = {"s": size * pt(1) ** 2, "linewidth": 0, "alpha": 0.5, "rasterized": True}
    if len(rows := table.iloc[shown[:_MOST_DOTS]]):
        palette = sns.color_palette(n_colors=len(levels))
        sns.scatterplot(rows, x=x, y=y, hue=hue, hue_order=levels, palette=palette, ax=axes, **dots)
    for key in axes.get_legend_handles_labels()[0]:
        key.set(alpha=1, markersize=pt(3))


def diagonal(axes: Axes, factor: float = 1, **line: Any) -> None:
    """y = factor · x, across log axes."""
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    axes.plot([1e-60, 1e60], [1e-60 * factor, 1e60 * factor], **guide(**line))
