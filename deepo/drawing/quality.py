"""The share of policies that stabilise, above their median excess cost."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from deepo.drawing.style import MARKERS, colour


def draw_quality(top: Axes, bottom: Axes, summary: pd.DataFrame, x: str) -> None:
    """The share that stabilise above the median excess cost, one line for each level of noise."""
    for place, (noise, rows) in enumerate(summary.groupby("noise")):
        rows = rows.replace(np.inf, np.nan)
        line: dict[str, Any] = {
            "color": colour(place),
            "marker": MARKERS[place % len(MARKERS)],
            "markersize": 2.2,
        }
        for axes, middle, band in (
            (top, "stabilising", "stabilising"),
            (bottom, "median_excess", "excess"),
        ):
            axes.plot(rows[x], rows[middle], label=f"noise {noise:g}", **line)
            axes.fill_between(
                rows[x],
                rows[f"{band}_low"],
                rows[f"{band}_high"],
                color=colour(place),
                alpha=0.2,
                linewidth=0,
            )
    bottom.set_yscale("log")
