"""The time to accuracy against the size."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from deepo.drawing import style
from deepo.drawing.style import METHOD_COLOURS, METHOD_NAMES, key, legend, log_axes, panels, spelt

_STROKES: dict[str, dict[str, Any]] = {
    "gradient": {"marker": "o"},
    "gauss-newton": {"marker": "^", "linestyle": ":", "markerfacecolor": "white", "markersize": 4},
    "none": {"marker": "s"},
}


def timing(summary: pd.DataFrame) -> Figure:
    figure, axes = panels(2.6)
    for (method, direction), rows in summary.groupby(["method", "direction"]):
        times = 1e3 * rows.median_seconds.replace(np.inf, np.nan)
        axes.plot(rows.n, times, color=METHOD_COLOURS[method], **_STROKES[direction])
    log_axes(axes, "states $n$", "time to accuracy (ms)")
    axes.set_xticks(sizes := sorted(set(summary.n)), map(str, sizes))
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_yticks([], minor=True)
    methods = [
        key(METHOD_NAMES[name], shade, linewidth=3) for name, shade in METHOD_COLOURS.items()
    ]
    directions = [key(spelt(name), style.INK, **_STROKES[name]) for name in list(_STROKES)[:2]]
    legend(figure, [*methods, *directions], 2, handlelength=3.5)
    return figure
