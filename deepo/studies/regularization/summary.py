"""The quality of the policies for each γ."""

import pandas as pd

from deepo.suite.quality import quality


def regularization(table: pd.DataFrame) -> pd.DataFrame:
    return quality(table, ["noise", "gamma"])
