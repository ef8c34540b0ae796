"""The worst errors against the condition of the data."""

import numpy as np
import pandas as pd


def equivalence(table: pd.DataFrame) -> pd.DataFrame:
    """The worst figures in each decade of the condition number. Failed rows have none."""
    decade = 10 ** np.ceil(np.log10(table.condition)).rename("condition_up_to")
    groups = table.groupby([table.basis, decade], dropna=False)
    worst = groups[["iterate_distance", "drift", "limit_distance"]].max()
    return groups.size().rename("systems").to_frame().join(worst).reset_index()
