"""The summaries of the redraws, equivalence and stepsize studies."""

import numpy as np
import pandas as pd

from deepo.summaries.statistics import counts, share

OUTCOMES = ("converged", "slow", "oscillating", "diverged", "unstable_start", "failed")
UNSETTLED = ("oscillating", "diverged")


def redraws(table: pd.DataFrame) -> pd.DataFrame:
    """A step above the sampled limit is certainly outside the theorem's range."""
    names = ("share_converged", "share_low", "share_high")
    return pd.DataFrame(
        {
            "noise": noise,
            "draws": len(draws),
            **counts(draws.outcome, OUTCOMES),
            **dict(zip(names, share(draws.outcome == "converged"), strict=True)),
            "share_descending": (draws.outcome == "slow").mean(),
            "in_certified_range": int((draws.step <= draws.limit_certified).sum()),
            "in_sampled_range": int((draws.step <= draws.limit_sampled).sum()),
            "below_local_limit": int((draws.step < draws.limit_local).sum()),
        }
        for noise, draws in table.groupby("noise")
    )


def equivalence(table: pd.DataFrame) -> pd.DataFrame:
    """The worst figures in each decade of the condition number. Failed rows have none."""
    decade = 10 ** np.ceil(np.log10(table.condition)).rename("condition_up_to")
    groups = table.groupby([table.basis, decade], dropna=False)
    worst = groups[["iterate_distance", "drift", "limit_distance"]].max()
    return groups.size().rename("systems").to_frame().join(worst).reset_index()


def stepsize(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "system": system,
            "stable_start": bool((runs.outcome != "unstable_start").all()),
            **runs[["limit_certified", "limit_sampled", "limit_local"]].iloc[0],
            "largest_converging_step": runs.step[runs.outcome == "converged"].max(),
            "least_diverging_step": runs.step[runs.outcome == "diverged"].min(),
            "converged_above_limit": int(
                ((runs.outcome == "converged") & (runs.step > runs.limit_local)).sum()
            ),
            "unsettled_below_limit": int(
                (runs.outcome.isin(UNSETTLED) & (runs.step < runs.limit_local)).sum()
            ),
            "best_rate_in_tail": runs.rate_measured[runs.asymptotic].max(),
        }
        for system, runs in table.groupby("system")
    )
