"""The mean cost and error for each horizon."""

import numpy as np
import pandas as pd


def preview(table: pd.DataFrame) -> pd.DataFrame:
    table = table.assign(squared=(table.value - table.reference) ** 2)
    means = table.groupby("horizon")[["stage_cost", "squared"]].mean()
    return pd.DataFrame(
        {"mean_cost": means.stage_cost, "rms_error": np.sqrt(means.squared)}
    ).reset_index()
