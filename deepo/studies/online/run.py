"""Learning in closed loop on the Laplacian plant. An extension of the paper.

Each method drives its own copy of the plant, under the same noise and probing. `gap` is the excess
cost of the current policy on the current plant, relative to the optimum; `regret` is its sum.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from deepo.methods.online import OnlineDeePO
from deepo.methods.riccati import solve_riccati
from deepo.problem.checks import Array, InputError
from deepo.problem.control import Objective, Plant, Policy
from deepo.problem.dataset import Dataset, identify
from deepo.rates.landscape import Landscape
from deepo.studies.online.settings import Settings
from deepo.suite.settings import FAILED
from deepo.suite.systems import LAPLACIAN, System, excess_cost, laplacian_data, stream

# The nodes couple more strongly, and the first actuator loses half its authority.
_CHANGED = Plant(LAPLACIAN.A + 0.2 * np.eye(3, k=1), np.diag([0.5, 1.0, 1.0]))
# The name, the setpoint, and the plant from `change_at` on.
_SCENARIOS = (
    ("regulation", 0.0, LAPLACIAN),
    ("tracking", 1.0, LAPLACIAN),
    ("change", 1.0, _CHANGED),
)
_RUNAWAY = 1e50


@dataclass(frozen=True)
class Row:
    system: int
    scenario: str
    method: str
    forgetting: float
    samples: int
    status: str
    gap: float
    regret: float


class _Learner(Protocol):
    @property
    def policy(self) -> Policy: ...

    def update(self, x: Array, u: Array, x_next: Array) -> str: ...


class _Frozen:
    """The certainty-equivalence policy of the first dataset."""

    def __init__(self, data: Dataset, objective: Objective, forgetting: float) -> None:
        self.policy = solve_riccati(identify(data), objective)
        self._samples = np.vstack([data.X0, data.U0, data.X1])
        self._objective, self._shrink = objective, np.sqrt(forgetting)

    def update(self, x: Array, u: Array, x_next: Array) -> str:
        return "held"


class _Resolved(_Frozen):
    """Least squares on all samples and a Riccati solve, at every step."""

    def update(self, x: Array, u: Array, x_next: Array) -> str:
        self._samples = np.column_stack([self._shrink * self._samples, np.r_[x, u, x_next]])
        try:
            data = Dataset(*np.split(self._samples, [len(x), len(x) + len(u)]))
            self.policy = solve_riccati(identify(data), self._objective)
        except InputError:
            return FAILED
        return "updated"


_METHODS = {"online_deepo": OnlineDeePO, "riccati": _Resolved, "frozen": _Frozen}


def _first_data(settings: Settings, rng: np.random.Generator) -> Dataset:
    return laplacian_data(settings.first_samples, settings.noise, rng)


def _objective(settings: Settings, setpoint: float) -> Objective:
    """W is the plant's true noise covariance, which decides how much a setpoint error weighs."""
    return Objective(np.eye(3), np.eye(3), np.full(3, setpoint), settings.noise**2 * np.eye(3))


def system(settings: Settings, seed: int, index: int) -> System:
    data = _first_data(settings, stream(seed, "online", index))
    return System(LAPLACIAN, data, _objective(settings, 0.0))


def run(settings: Settings, seed: int, systems: range) -> Iterator[Row]:
    times = np.arange(settings.first_samples, settings.samples + 1)
    for index in systems:
        rng = stream(seed, "online", index)
        data, shocks = _first_data(settings, rng), rng.standard_normal((len(times) - 1, 2, 3))
        for scenario, setpoint, later in _SCENARIOS:
            objective = _objective(settings, setpoint)
            truths = [Landscape.of(plant, objective) for plant in (LAPLACIAN, later)]
            for method, learner in _METHODS.items():
                forgets = scenario == "change" and method != "frozen"
                for forgetting in (1.0, settings.forgetting) if forgets else (1.0,):
                    started = learner(data, objective, forgetting)
                    thetas, statuses = _close_the_loop(settings, started, data, later, shocks)
                    before, after = (excess_cost(truth, thetas) for truth in truths)
                    gaps = np.where(times <= settings.change_at, before, after)
                    for values in zip(times.tolist(), statuses, gaps, np.cumsum(gaps), strict=True):
                        yield Row(index, scenario, method, forgetting, *values)


def _close_the_loop(
    settings: Settings, learner: _Learner, data: Dataset, later: Plant, shocks: Array
) -> tuple[Array, list[str]]:
    x, thetas, statuses = data.X1[:, -1], [learner.policy.theta], ["started"]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # the rows record them
        for time, (probe, noise) in enumerate(shocks, settings.first_samples):
            plant = LAPLACIAN if time < settings.change_at else later
            u = learner.policy(x) + settings.probing * probe
            x_next = plant.A @ x + plant.B @ u + settings.noise * noise
            if np.abs(x_next).max() < _RUNAWAY:
                statuses.append(learner.update(x, u, x_next))
                x = x_next
            else:
                statuses.append("ran_away")
            thetas.append(learner.policy.theta)
    return np.array(thetas), statuses
