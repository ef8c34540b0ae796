"""The paper's figure, with what is proved of it."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.marks import lines
from deepo.drawing.style import BLUE, GREEN, ORANGE, RED, guide, legend, panels


def paper(table: pd.DataFrame) -> Figure:
    figure, axes = panels(2.8)
    first, table = table.iloc[0], table.set_index("iteration")
    curves = {
        r"cost error $J(\xi^t)-J^*$": table.gap,
        r"policy error $\|\theta^t-\theta^*\|_F$": table.policy_error,
        r"the paper's $\nu$, from $\theta^0$": first.gap * (1 - first.nu_certified) ** table.index,
    }
    for column, word in (("envelope", "from"), ("envelope_restarted", "restarted at")):
        if len(proven := table[column][table[column] > table.gap.min()]):
            curves[f"our envelope, {word} step {proven.index[0]}"] = proven
    errors = pd.DataFrame(curves, table.index).reset_index().melt("iteration")
    dashes = dict(zip(curves, ["", "", (6, 1.5, 1, 1.5), "", (3.7, 1.6)], strict=False))
    colours = [BLUE, RED, ORANGE, GREEN, GREEN]
    lines(
        axes,
        errors,
        "iteration",
        "value",
        "variable",
        None,
        colours,
        style="variable",
        dashes=dashes,
    )
    later = table.iloc[len(table) // 4 :]
    decay = (1 - first.rate_local) ** (later.index - later.index[0]).to_numpy()
    for column, slope in (("gap", decay), ("policy_error", np.sqrt(decay))):
        line = later[column].iloc[0] * slope / 5  # lowered, so that it hides nothing
        line[line <= table[column].min()] = np.nan
        axes.plot(later.index, line, **guide(label="slope of the local rate"))
    axes.set(yscale="log", xlabel="iteration $t$", ylabel="error")
    axes.margins(x=0)
    legend(figure, 2)
    return figure
