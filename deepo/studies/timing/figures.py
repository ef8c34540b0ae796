"""The time to accuracy against the size."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from deepo.drawing.marks import lines
from deepo.drawing.style import METHOD_NAMES, legend, log_axes, panels, spelt


def timing(summary: pd.DataFrame) -> Figure:
    figure, axes = panels(2.6)
    times = summary.assign(
        method=summary.method.map(METHOD_NAMES),
        direction=summary.direction.map(spelt).replace("none", "direct"),
        time=1e3 * summary.median_seconds,
    )
    lines(axes, times, "n", "time", "method", style="direction", markers=True)
    log_axes(axes, "states $n$", "time to accuracy (ms)")
    axes.set_xticks(sizes := sorted(set(summary.n)), map(str, sizes))
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_yticks([], minor=True)
    legend(figure, 2, handlelength=3.5)
    return figure
