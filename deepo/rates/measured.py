"""The rate that a run achieved."""

from dataclasses import dataclass

import numpy as np

from deepo.methods.run import Run, Status
from deepo.problem import checks
from deepo.problem.checks import Array, InputError

# The tail, relative to the first gap. Rounding stops the gap some ten decades lower.
TAIL_START, TAIL_END = 1e-12, 1e-18
_FEWEST_POINTS = 4
_FLOOR = 1e-22  # relative to the cost; a smaller gap is mostly the rounding of θ


@dataclass(frozen=True)
class MeasuredRate:
    """Shares of the gap removed by one step. Both are NaN for a run that took no step."""

    rate: float
    """Fitted to log(gap) in the tail, or else over the second half of the run."""
    asymptotic: bool
    """Whether the run crossed the whole tail, from 1e-12 to 1e-18 of its first gap."""
    worst: float
    """The least share that any one step removed. Minus infinity if a step left the stable set."""


def measured_rate(run: Run) -> MeasuredRate:
    """Measure the rate of a run that was given an `optimum` and kept its history."""
    checks.require_type("run", run, Run)
    if run.gap is None or run.decrease is None:
        raise InputError("run has no history of its gap. Run it with optimum=... and history=True.")
    if run.status is Status.diverged:
        return MeasuredRate(np.nan, False, -np.inf)
    gap, end = run.gap, clear_steps(run)
    if end == 0:
        return MeasuredRate(np.nan, False, np.nan)

    start = int(np.argmax(gap <= TAIL_START * gap[0]))
    asymptotic = bool(gap[end] <= TAIL_END * gap[0] and end - start + 1 >= _FEWEST_POINTS)
    first, shares = start if asymptotic else end // 2, run.decrease[:end] / gap[:end]
    # log(gap⁺/gap) of each step. A certified step is too small to show in the gaps themselves.
    with np.errstate(divide="ignore", invalid="ignore"):
        logs, large = np.log1p(-shares[first:]), np.flatnonzero(np.abs(shares[first:]) >= 0.5)
        logs[large] = np.log(gap[first + large + 1] / gap[first + large])
    return MeasuredRate(float(-np.expm1(_fitted_slope(logs))), asymptotic, float(shares.min()))


def clear_steps(run: Run) -> int:
    """How many steps of a run start above the rounding floor."""
    assert run.gap is not None
    clear = (run.gap > TAIL_END * run.gap[0]) & (run.gap > _FLOOR * run.cost)
    return run.iterations if clear.all() else int(clear.argmin())


def _fitted_slope(differences: Array) -> float:
    """The least-squares slope of a sequence is this weighted mean of its differences."""
    k = np.arange(1.0, len(differences) + 1)
    weights = k * k[::-1]
    return float(np.sum(weights * differences) / weights.sum())
