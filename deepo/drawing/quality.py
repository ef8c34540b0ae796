"""The share of policies that stabilise, above their median excess cost."""

import pandas as pd
from matplotlib.axes import Axes

from deepo.drawing.marks import lines


def draw_quality(top: Axes, bottom: Axes, summary: pd.DataFrame, x: str) -> None:
    """One line for each level of noise."""
    summary = summary.assign(noise=summary.noise.map("noise {:g}".format))
    marked = {"style": "noise", "markers": True, "dashes": False}
    lines(top, summary, x, "stabilising", "noise", "stabilising", None, **marked)
    lines(bottom, summary, x, "median_excess", "noise", "excess", None, **marked)
    bottom.set_yscale("log")
