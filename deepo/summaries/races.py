"""Rankings by work to a given accuracy. A run that missed it counts as infinitely slow."""

import numpy as np
import pandas as pd

from deepo.summaries.statistics import quantile


def _standing(runs: pd.DataFrame) -> dict[str, float]:
    return {
        "runs": len(runs),
        "failures": int((runs.status != "solved").sum()),
        "median_iterations": quantile(runs.iterations, 0.5),
        "median_seconds": quantile(runs.seconds, 0.5),
    }


def timing(table: pd.DataFrame) -> pd.DataFrame:
    summary = pd.DataFrame(
        {"n": n, "method": method, "direction": direction, **_standing(runs)}
        for (n, method, direction), runs in table.groupby(["n", "method", "direction"])
    )
    riccati = summary[summary.method == "riccati"].set_index("n").median_seconds
    summary["time_over_riccati"] = summary.median_seconds / summary.n.map(riccati)
    summary["riccati_wins"] = summary.time_over_riccati > 1
    return summary


def ranking(table: pd.DataFrame) -> pd.DataFrame:
    """Within a family: the fewest failures first, and then the least median time."""
    summary = pd.DataFrame(
        {"family": family, "method": method, **_standing(runs)}
        for (family, method), runs in table.groupby(["family", "method"])
    ).sort_values(["family", "failures", "median_seconds"], ignore_index=True)
    summary.insert(1, "rank", summary.groupby("family").cumcount() + 1)
    return summary


def profiles(table: pd.DataFrame) -> pd.DataFrame:
    """Performance profiles: the share of plants solved within a factor of the best method."""
    rows = []
    for measure in ("iterations", "seconds"):
        work = table[measure].clip(lower=1 if measure == "iterations" else 1e-9)
        ratios = work / work.groupby(table.system).transform("min")
        for (family, method), found in ratios.groupby([table.family, table.method], sort=False):
            for factor in np.unique([1.0, *found[np.isfinite(found)]]):
                rows.append((measure, family, method, factor, (found <= factor).mean()))
    return pd.DataFrame(rows, columns=["measure", "family", "method", "factor", "share"])
