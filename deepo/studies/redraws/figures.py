"""How the draws ended."""

import pandas as pd
from matplotlib.figure import Figure

from deepo.drawing.shares import stacked


def redraws(summary: pd.DataFrame) -> Figure:
    return stacked(
        summary, [f"noise {noise:g}" for noise in summary.noise], 1.9, "share of datasets"
    )
