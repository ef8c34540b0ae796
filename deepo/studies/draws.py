"""The paper's experiment on one fresh dataset, and how it can end."""

from enum import StrEnum

import numpy as np

from deepo.methods.run import Run, Status
from deepo.problem.sampling import simulate
from deepo.studies.settings import PaperSetting
from deepo.studies.systems import PAPER_PLANT, System, unit_objective

CONVERGED = 1e-6  # of the first gap
_LAST_STEPS = 100


class Outcome(StrEnum):
    converged = "converged"
    slow = "slow"
    oscillating = "oscillating"
    diverged = "diverged"
    unstable_start = "unstable_start"


def draw(settings: PaperSetting, noise: float, rng: np.random.Generator) -> System:
    data = simulate(PAPER_PLANT, settings.samples, noise, rng)
    return System(PAPER_PLANT, data, unit_objective(4, 2, settings.setpoint))


def outcome(run: Run, optimum_attracts: bool) -> Outcome:
    """A run that stays stable but falls short is slow if it still descends, or else oscillates."""
    assert run.gap is not None
    assert run.decrease is not None
    if run.status in (Status.diverged, Status.unstable_start):
        return Outcome(run.status)
    if not optimum_attracts:
        return Outcome.oscillating
    if run.gap[-1] <= CONVERGED * run.gap[0]:
        return Outcome.converged
    return Outcome.slow if run.decrease[-_LAST_STEPS:].min() > 0 else Outcome.oscillating
