"""How good the learned policies are on the true plant."""

import numpy as np
import pandas as pd

from deepo.summaries.statistics import median, quantile, share

# Zhao et al., arXiv:2401.14871: the relative gap after this many samples on the Laplacian plant.
_PUBLISHED_SAMPLES, _PUBLISHED_GAP = 200, 1e-4
_LEARNER = ["scenario", "method", "forgetting"]


def _quality(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A policy that does not stabilise counts, with an infinite excess cost."""
    columns = ["stabilising", "stabilising_low", "stabilising_high"]
    columns += ["median_excess", "excess_low", "excess_high"]
    rows = [
        (
            *cell,
            len(runs),
            int((runs.status != "converged").sum()),
            *share(runs.stabilises),
            *median(runs.excess_cost),
        )
        for cell, runs in table.groupby(keys)
    ]
    return pd.DataFrame(rows, columns=[*keys, "draws", "not_converged", *columns])


def data(table: pd.DataFrame) -> pd.DataFrame:
    return _quality(table, ["amplitude", "noise", "samples"])


def regularization(table: pd.DataFrame) -> pd.DataFrame:
    return _quality(table, ["noise", "gamma"])


def data_rate(table: pd.DataFrame) -> pd.DataFrame:
    """Fit a power law to each rate. A fixed step above its limit has no rate, and is counted."""
    rows = []
    for rate, against in (("rate_local", "scaling_least"), ("rate_best", "scaling_condition")):
        used = table[(table[rate] > 0) & (table[against] > 0)]
        x, y = np.log10(used[against]), np.log10(used[rate])
        exponent, correlation = x.cov(y) / x.var(), x.corr(y)
        rows.append((rate, against, len(used), len(table) - len(used), exponent, correlation))
    return pd.DataFrame(
        rows, columns=["rate", "against", "systems", "without_rate", "exponent", "correlation"]
    )


def online_curves(table: pd.DataFrame) -> pd.DataFrame:
    """The median and the quartiles over the seeds, at each time."""
    levels = {"": 0.5, "_low": 0.25, "_high": 0.75}
    rows = []
    for key, seeds in table.groupby([*_LEARNER, "samples"], sort=False):
        values = [
            quantile(seeds[name], level) for name in ("gap", "regret") for level in levels.values()
        ]
        rows.append((*key, *values))
    names = [name + suffix for name in ("gap", "regret") for suffix in levels]
    return pd.DataFrame(rows, columns=[*_LEARNER, "samples", *names])


def online(table: pd.DataFrame) -> pd.DataFrame:
    """The state after 200 samples, or at the end of a shorter run."""
    samples, rows = min(_PUBLISHED_SAMPLES, table.samples.max()), []
    for key, runs in table.groupby(_LEARNER, sort=False):
        now = runs[runs.samples == samples]
        troubled = int((~runs.status.isin(["started", "updated", "held"])).sum())
        comparable = key[:2] == ("regulation", "online_deepo") and samples == _PUBLISHED_SAMPLES
        figures = (
            *median(now.gap),
            _PUBLISHED_GAP if comparable else np.nan,
            quantile(now.regret, 0.5),
        )
        rows.append((*key, samples, len(now), *figures, int(np.isinf(now.regret).sum()), troubled))
    columns = [
        "samples",
        "seeds",
        "median_gap",
        "gap_low",
        "gap_high",
        "published_gap",
        "median_regret",
    ]
    return pd.DataFrame(rows, columns=[*_LEARNER, *columns, "ever_unstable", "troubled_updates"])


def preview(table: pd.DataFrame) -> pd.DataFrame:
    table = table.assign(squared=(table.value - table.reference) ** 2)
    means = table.groupby("horizon")[["stage_cost", "squared"]].mean()
    return pd.DataFrame(
        {"mean_cost": means.stage_cost, "rms_error": np.sqrt(means.squared)}
    ).reset_index()
