"""The quality of the policies against γ."""

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.quality import draw_quality
from deepo.drawing.style import legend, panels


def regularization(summary: pd.DataFrame) -> Figure:
    figure, (top, bottom) = panels(3.2, 2, sharex=True)
    draw_quality(top, bottom, summary, "gamma")
    top.set_ylabel("share that stabilise")
    bottom.set_xscale(
        "symlog", linthresh=min(summary.gamma[summary.gamma > 0], default=1), linscale=0.6
    )
    bottom.set_xlim(summary.gamma.min(), 1.3 * summary.gamma.max() or 1)
    bottom.set(xlabel=r"regularisation $\gamma$", ylabel="median excess cost")
    legend(figure, 4)
    return figure
