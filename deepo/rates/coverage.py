"""Hold every step of a run against the ν that is proved at its own gap."""

from dataclasses import dataclass

import numpy as np

from deepo.methods.run import Run, Status
from deepo.rates.constants import Constants
from deepo.rates.directions import Guarantee
from deepo.rates.measured import clear_steps


@dataclass(frozen=True)
class Coverage:
    """Only steps that start above the rounding floor count. The defaults are for no such step."""

    covered_from: int = -1
    """The first step that is covered."""
    least_ratio: float = np.nan
    """The least share that a covered step removed, over its ν. Below 1 it refutes the proof."""
    nu_tail: float = np.nan
    """ν at the last covered step."""


def coverage(
    run: Run, constants: Constants | Guarantee, step: float, steps: float = np.inf
) -> Coverage:
    """Of the first `steps` steps."""
    assert run.gap is not None
    assert run.decrease is not None
    end, decrease = int(min(clear_steps(run), steps)), run.decrease
    if run.status is Status.diverged and end == run.iterations:  # its last step counts too
        end, decrease = end + 1, np.append(decrease, -np.inf)
    gap = np.ascontiguousarray(run.gap[:end])
    nu = constants.nu(step, gap)
    covered = np.flatnonzero(nu > 0)
    if not len(covered):
        return Coverage()
    ratios = decrease[covered] / (gap * nu)[covered]
    return Coverage(int(covered[0]), float(ratios.min()), float(nu[covered[-1]]))
