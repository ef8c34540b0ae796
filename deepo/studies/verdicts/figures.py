"""The verdicts against the truth."""

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.shares import stacked


def verdicts(summary: pd.DataFrame) -> Figure:
    wrong = summary.plausible_and_destabilise
    caught = summary.destabilise - wrong
    parts = summary.assign(
        right=summary.plausible - wrong,
        cautious=summary.doubtful - caught,
        caught=caught,
        wrong=wrong,
    )
    labels = summary.kind.str.replace("_", " ") + summary.lags.map({"0": "", "auto": ", lags"})
    return stacked(parts, list(labels), 4.3, "share of logs")
