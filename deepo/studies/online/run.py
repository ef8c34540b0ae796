"""Learning in closed loop on the Laplacian plant. An extension of the paper.

Each method drives its own copy of the plant, under the same noise and probing. `gap` is the excess
cost of the current policy on the current plant, relative to the optimum; `regret` is its sum.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from deepo.methods.online import OnlineDeePO
from deepo.methods.riccati import optimal_thetas, solve_each, solve_riccati
from deepo.problem.checks import Array
from deepo.problem.control import Objective, Plant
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


class _Frozen:
    """The certainty-equivalence policy of each first dataset. A team has one learner a seed."""

    def __init__(self, datasets: list[Dataset], objective: Objective, forgetting: float) -> None:
        self.thetas = np.array(
            [solve_riccati(identify(data), objective).theta for data in datasets]
        )

    def update(self, members: np.ndarray, x: Array, u: Array, x_next: Array) -> list[str]:
        return ["held"] * len(members)


class _Resolved(_Frozen):
    """Least squares on all samples and a Riccati solve, at every step."""

    def __init__(self, datasets: list[Dataset], objective: Objective, forgetting: float) -> None:
        super().__init__(datasets, objective, forgetting)
        self._factors = np.array([data._factor for data in datasets])
        self._objective, self._shrink = objective, np.sqrt(forgetting)

    def update(self, members: np.ndarray, x: Array, u: Array, x_next: Array) -> list[str]:
        rows = np.hstack(
            [self._shrink * self._factors[members].mT, np.hstack([u, x, x_next])[:, None]]
        )
        self._factors[members] = L = np.asarray(np.linalg.qr(rows, mode="r")).mT
        d = x.shape[1] + u.shape[1]
        thetas = optimal_thetas(solve_each(L[:, :d, :d].mT, L[:, d:, :d].mT).mT, self._objective)
        found = np.asarray(np.isfinite(thetas).all(axis=(1, 2)))
        self.thetas[members[found]] = thetas[found]
        return np.where(found, "updated", FAILED).tolist()


class _DeePO(_Frozen):
    def __init__(self, datasets: list[Dataset], objective: Objective, forgetting: float) -> None:
        self._learners = [OnlineDeePO(data, objective, forgetting) for data in datasets]
        self.thetas = np.array([learner.policy.theta for learner in self._learners])

    def update(self, members: np.ndarray, x: Array, u: Array, x_next: Array) -> list[str]:
        statuses: list[str] = []
        for member, *sample in zip(members, x, u, x_next, strict=True):
            statuses.append(self._learners[member].update(*sample))
            self.thetas[member] = self._learners[member].policy.theta
        return statuses


_METHODS = {"online_deepo": _DeePO, "riccati": _Resolved, "frozen": _Frozen}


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
    rngs = [stream(seed, "online", index) for index in systems]
    datasets = [_first_data(settings, rng) for rng in rngs]
    shocks = np.stack([rng.standard_normal((len(times) - 1, 2, 3)) for rng in rngs], axis=2)
    for scenario, setpoint, later in _SCENARIOS:
        objective = _objective(settings, setpoint)
        truths = [Landscape.of(plant, objective) for plant in (LAPLACIAN, later)]
        for method, kind in _METHODS.items():
            forgets = scenario == "change" and method != "frozen"
            for forgetting in (1.0, settings.forgetting) if forgets else (1.0,):
                team = kind(datasets, objective, forgetting)
                paths = _close_the_loop(settings, team, datasets, later, shocks)
                for index, thetas, statuses in zip(systems, *paths, strict=True):
                    before, after = (excess_cost(truth, thetas) for truth in truths)
                    gaps = np.where(times <= settings.change_at, before, after)
                    for values in zip(times.tolist(), statuses, gaps, np.cumsum(gaps), strict=True):
                        yield Row(index, scenario, method, forgetting, *values)


def _close_the_loop(
    settings: Settings, team: _Frozen, datasets: list[Dataset], later: Plant, shocks: Array
) -> tuple[Array, np.ndarray]:
    """The policies and statuses, by seed and time."""
    x, thetas = np.array([data.X1[:, -1] for data in datasets]), [team.thetas.copy()]
    statuses = np.full((len(x), len(shocks) + 1), "ran_away", object)
    statuses[:, 0] = "started"
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # the rows record them
        for step, (probe, noise) in enumerate(shocks):
            plant = LAPLACIAN if settings.first_samples + step < settings.change_at else later
            u = _times(team.thetas[..., :-1], x) + team.thetas[..., -1] + settings.probing * probe
            x_next = _times(plant.A, x) + _times(plant.B, u) + settings.noise * noise
            if len(held := np.flatnonzero(np.abs(x_next).max(axis=1) < _RUNAWAY)):
                statuses[held, step + 1] = team.update(held, x[held], u[held], x_next[held])
                x[held] = x_next[held]
            thetas.append(team.thetas.copy())
    return np.stack(thetas, axis=1), statuses


def _times(A: Array, x: Array) -> Array:
    """Ax for each seed, with the same bits however many there are."""
    return (A * x[:, None]).sum(axis=2)
