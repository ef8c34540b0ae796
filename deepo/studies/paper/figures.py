"""The paper's figure, with what is proved of it."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.style import BLUE, GREEN, GUIDE, ORANGE, RED, legend, panels


def paper(table: pd.DataFrame) -> Figure:
    figure, axes = panels(2.8)
    axes.plot(table.iteration, table.gap, color=BLUE, label=r"cost error $J(\xi^t)-J^*$")
    axes.plot(
        table.iteration,
        table.policy_error,
        color=RED,
        label=r"policy error $\|\theta^t-\theta^*\|_F$",
    )
    floor, first = table.gap.min(), table.iloc[0]
    start = (1 - first.nu_certified) ** table.iteration * first.gap
    label = r"the paper's $\nu$, from $\theta^0$"
    axes.plot(table.iteration, start, color=ORANGE, linestyle="-.", label=label)
    for column, dashes, word in (
        ("envelope", "-", "from"),
        ("envelope_restarted", "--", "restarted at"),
    ):
        if len(proven := table[table[column] > floor]):
            label = f"our envelope, {word} step {proven.iteration.iloc[0]}"
            axes.plot(proven.iteration, proven[column], color=GREEN, linestyle=dashes, label=label)
    later = table.iloc[len(table) // 4 :]
    decay = (1 - first.rate_local) ** (later.iteration - later.iteration.iloc[0])
    for column, slope, name in (
        ("gap", decay, "slope of the local rate"),
        ("policy_error", np.sqrt(decay), None),
    ):
        line = later[column].iloc[0] * slope / 5  # lowered, so that it hides nothing
        axes.plot(later.iteration, line.where(line > table[column].min()), label=name, **GUIDE)
    axes.set(yscale="log", xlabel="iteration $t$", ylabel="error")
    axes.margins(x=0)
    legend(figure, axes.get_legend_handles_labels()[0], 2)
    return figure
