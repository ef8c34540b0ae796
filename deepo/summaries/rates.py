"""How the runs of the rate study ended, and why ν is far below their rates."""

import numpy as np
import pandas as pd

from deepo.summaries.statistics import counts

AGREEMENT = 0.02
STATUSES = ("converged", "max_iter", "diverged", "unstable_start", "failed")


def deviation(runs: pd.DataFrame) -> pd.Series:
    """How far the measured rate is from the local one, for the runs that crossed their tail."""
    tail = runs[runs.asymptotic]
    return (tail.rate_measured / tail.rate_local - 1).abs()


def outcomes(rates: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "method": method,
            "step_rule": rule,
            "runs": len(runs),
            **counts(runs.status, STATUSES),
            "reached_tail": int(runs.asymptotic.sum()),
            "within_2_percent": (deviation(runs) <= AGREEMENT).mean(),
            "least_rate_over_nu_certified": (runs.rate_worst / runs.nu_certified).min(),
            "least_rate_over_nu_sampled": (runs.rate_worst / runs.nu_sampled).min(),
        }
        for (method, rule), runs in rates.groupby(["method", "step_rule"], sort=False)
    )


def looseness(rates: pd.DataFrame) -> pd.DataFrame:
    """Split DeePO's best local rate over its best ν_certified into factors, in mean decades.

    "proof" is a certified constant over the sampled one: the most that a better inequality could
    gain. "set" is the sampled one over its value at the optimum: the least that any constant for
    the whole sublevel set must lose. "M" is the cost of bounding M and H apart, κ(M)κ(H)/κ(MH).
    "step" is the rest, below 4, which the best step of a quadratic gains over 1/ℓ.
    """
    runs = rates[(rates.method == "deepo") & (rates.step_rule == "certified")]
    runs = runs[runs.nu_certified > 0]
    local_condition = 2 * runs.smoothness_local * runs.dominance_local  # κ(H)κ(Φ)
    factors = {
        "smoothness_proof": runs.smoothness_certified / runs.smoothness_sampled,
        "smoothness_set": runs.smoothness_sampled / runs.smoothness_local,
        "dominance_proof": runs.dominance_certified / runs.dominance_sampled,
        "dominance_set": runs.dominance_sampled / runs.dominance_local,
        "M": runs.scaling_condition * local_condition / runs.mode_condition,
        "step": runs.rate_best * runs.mode_condition,
        "total": runs.rate_best / runs.nu_certified,
    }
    groups = np.log10(pd.DataFrame(factors)).groupby(runs.n)
    return groups.size().rename("systems").to_frame().join(groups.mean()).reset_index()
