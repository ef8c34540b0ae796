"""How the runs of the rate study ended, and how close each ν comes to their rates."""

import numpy as np
import pandas as pd

from deepo.suite.statistics import counts, quantile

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


def proven(rates: pd.DataFrame) -> pd.DataFrame:
    """Every step against the ν of its own gap. The last three columns are of runs in their tail."""
    started = rates[rates.step.notna() & (rates.status != "unstable_start")]
    rows = []
    for (method, rule), runs in started.groupby(["method", "step_rule"], sort=False):
        covered, tail = runs[runs.covered_from >= 0], runs[runs.asymptotic]
        excess = (tail.rate_measured / tail.nu_tail).fillna(np.inf)
        rows.append(
            {
                "method": method,
                "step_rule": rule,
                "runs": len(runs),
                "never_covered": len(runs) - len(covered),
                "median_first_covered": quantile(covered.covered_from, 0.5),
                "below_nu": int((~(covered.least_ratio >= 1)).sum()),
                "least_ratio": covered.least_ratio.min(),
                "reached_tail": len(tail),
                "tail_covered": (tail.covered_from >= 0).mean(),
                "median_rate_over_nu": quantile(excess, 0.5),
                "within_10_times": (excess <= 10).mean(),
            }
        )
    return pd.DataFrame(rows, columns=list(rows[0]) if rows else ["method", "runs", "least_ratio"])


def looseness(rates: pd.DataFrame) -> pd.DataFrame:
    """Split DeePO's best local rate over its best ν_certified into factors, in mean decades.

    "proof" is a certified constant over the sampled one: the most that a better inequality could
    gain. "set" is the sampled one over its value at the optimum: the least that any constant for
    the whole sublevel set must lose. "M" is the cost of bounding M and H apart, κ(M)κ(H)/κ(MH).
    "step" is the rest, below 4, which the best step of a quadratic gains over 1/ℓ.
    "unavoidable" is all but "proof": no valid ℓ and λ bring the paper's ν any closer.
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
    provable = factors["smoothness_proof"] * factors["dominance_proof"]
    factors["unavoidable"] = factors["total"] / provable
    groups = np.log10(pd.DataFrame(factors)).groupby(runs.n)
    return groups.size().rename("systems").to_frame().join(groups.mean()).reset_index()
