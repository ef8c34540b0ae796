"""The three limits on the step, beside what the runs did."""

import pandas as pd

UNSETTLED = ("oscillating", "diverged")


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
