"""Where each method wins."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from deepo.drawing import style
from deepo.drawing.style import legend, literal, panels, pt

_COLOURS = (style.SKY, style.GREEN, style.BLUE, style.ORANGE, style.RED, style.PURPLE)
_OUTSIDE = (style.YELLOW, style.INK, style.GREY)


def winners(cells: pd.DataFrame) -> Figure:
    methods, scenarios = list(cells.method.unique()), list(cells.scenario.unique())
    shades = dict(zip(methods, _COLOURS + _OUTSIDE * len(methods), strict=False))
    length = cells.groupby("scenario").samples.rank(method="dense").astype(int)
    cells = cells.assign(length=length, sensor=cells.sensor_noise / cells.noise)
    columns = cells.groupby(["sensor", "noise", "length"])
    figure, axes = panels(1.35 + 0.29 * len(scenarios))
    names, labels = {1: "short", length.max(): "long"}, []
    for x, ((sensor, noise, rank), column) in enumerate(columns):
        labels.append(f"{names.get(rank, rank)}\n{noise:g}\n{sensor * noise:g}")
        for scenario, tile in column.groupby("scenario"):
            y, best = scenarios.index(scenario), tile[tile.against_best == "best"]
            for row in best.itertuples():
                shade = shades[row.method]
                axes.add_patch(
                    Rectangle((x - 0.47, y - 0.46), 0.94, 0.92, color=shade, linewidth=0)
                )
                ink = (
                    "white"
                    if shade in (style.BLUE, style.RED, style.GREEN, style.INK)
                    else style.INK
                )
                text = f"{row.stabilising:.0%}"
                axes.text(x, y - 0.12, text, ha="center", va="center", fontsize=pt(6.5), color=ink)
            if best.empty:
                axes.text(x, y, "none\nstable", ha="center", va="center", fontsize=pt(6.5))
            level = tile.method[(tile.against_best == "within the noise") & (len(best) > 0)]
            for place, method in enumerate(level):
                spot = x + 0.17 * (place - (len(level) - 1) / 2), y + 0.26
                axes.plot(*spot, "o", color=shades[method], mec="white", mew=0.4, ms=pt(3.6))
    axes.set(xlim=(-0.5, len(labels) - 0.5), ylim=(len(scenarios) - 0.5, -0.5))
    axes.set_xticks(range(len(labels)), labels)
    axes.set_yticks(range(len(scenarios)), [literal(name[:20]) for name in scenarios])
    corner = {"xycoords": "axes fraction", "xytext": (-3, -3.5), "textcoords": "offset points"}
    axes.annotate(
        "data\nnoise\nsensor noise", (0, 0), ha="right", va="top", fontsize=pt(7), **corner
    )
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    axes.grid(False)
    for name in methods:
        axes.fill([], [], color=shades[name], label=literal(name[:24]))
    axes.plot([], [], "o", color=style.GREY, label="level with it")
    legend(figure, 4, handlelength=1)
    return figure
