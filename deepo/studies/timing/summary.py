"""Median times, and their ratio to the Riccati solve's."""

import pandas as pd

from deepo.suite.standing import standing


def timing(table: pd.DataFrame) -> pd.DataFrame:
    summary = pd.DataFrame(
        {"n": n, "method": method, "direction": direction, **standing(runs)}
        for (n, method, direction), runs in table.groupby(["n", "method", "direction"])
    )
    riccati = summary[summary.method == "riccati"].set_index("n").median_seconds
    summary["time_over_riccati"] = summary.median_seconds / summary.n.map(riccati)
    summary["riccati_wins"] = summary.time_over_riccati > 1
    return summary
