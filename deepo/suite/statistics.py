"""Intervals that need no resampling, so that they are the same on every run."""

import numpy as np
import pandas as pd
from scipy import special

_TAIL = 0.025  # of a two-sided 95% interval


def share(flags: pd.Series) -> tuple[float, float, float]:
    """The share of true values, and its exact (Clopper-Pearson) interval."""
    k, n = int(flags.sum()), len(flags)
    low = special.betaincinv(k, n - k + 1, _TAIL) if k else 0.0
    high = special.betaincinv(k + 1, n - k, 1 - _TAIL) if k < n else 1.0
    return k / n, low, high


def quantile(values: pd.Series, level: float) -> float:
    """A value of the sample itself, so that infinite ones count and spoil nothing."""
    return float(np.quantile(values, level, method="inverted_cdf")) if len(values) else np.nan


def median(values: pd.Series) -> tuple[float, float, float]:
    """The median of values that are not negative, and its interval from order statistics."""
    n = len(values)
    ordered = np.r_[0.0, np.sort(values), np.inf]
    k = int(np.sum(special.bdtr(np.arange(n), n, 0.5) <= _TAIL))
    return quantile(values, 0.5), ordered[k], ordered[n + 1 - k]


def counts(values: pd.Series, kinds: tuple[str, ...]) -> dict[str, int]:
    return {kind: int((values == kind).sum()) for kind in kinds}
