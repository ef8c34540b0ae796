"""The plant, the objective and the data of each system in the arena."""

import functools
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from deepo.files.plants import read_plant
from deepo.problem.control import Objective, Plant, spectral_radius
from deepo.problem.dataset import Dataset
from deepo.problem.sampling import random_plant, simulate
from deepo.studies.arena import plants
from deepo.studies.arena.settings import Settings
from deepo.suite.systems import LAPLACIAN, PAPER_PLANT, System, cell, stream, unit_objective

_GROWTH = 30  # of an unstable mode, after which an experiment is restarted
_RANDOM = {"random-stable": 0.8, "random-unstable": 1.2}
_DEAR = Objective(1e-3 * np.eye(3), np.eye(3))
_NAMED = {
    "laplacian-cheap": (LAPLACIAN, Objective(np.eye(3), 1e-3 * np.eye(3))),
    "laplacian-equal": (LAPLACIAN, unit_objective(3, 3, 0)),
    "laplacian-dear": (LAPLACIAN, _DEAR),
    "paper": (PAPER_PLANT, unit_objective(4, 2, 1)),
    **dict.fromkeys(_RANDOM, (PAPER_PLANT, unit_objective(4, 2, 0))),  # only the size is used
    "cart-pole": (plants.cart_pole(), Objective(np.eye(4), 0.1)),
    "quadruple-tank": (plants.quadruple_tank(), Objective(np.eye(4), 0.1 * np.eye(2))),
    "mass-chain": (plants.mass_chain(), unit_objective(6, 2, 0)),
    "dean": (LAPLACIAN, _DEAR),
    "de-persis": (LAPLACIAN, _DEAR),
}


@dataclass(frozen=True)
class Case:
    system: int
    scenario: str
    samples: int
    noise: float
    sensor_noise: float
    draw: int  # within its scenario


@functools.cache
def _problem(scenario: str, noise: float) -> tuple[Plant, Objective]:
    plant, objective = _NAMED.get(scenario) or read_plant(Path(scenario))
    return plant, replace(objective, W=noise**2 * np.eye(plant.n))


def objective_of(case: Case) -> Objective:
    """W is the true covariance of the noise."""
    return _problem(case.scenario, case.noise)[1]


def case_of(settings: Settings, index: int) -> Case:
    if index >= settings.contests:
        which, draw = divmod(index - settings.contests, settings.published_draws)
        return Case(index, settings.published[which], (360, 20)[which], 1.0, 0.0, draw)
    which, draw = divmod(index, settings.per_scenario)
    scenario = [*settings.scenarios, *settings.plants][which]
    ratio, noise, sensor = cell(draw, settings.sample_ratio, settings.noise, settings.sensor_ratio)
    plant = _problem(scenario, noise)[0]
    return Case(
        index, scenario, math.ceil(ratio * (plant.n + plant.m)), noise, sensor * noise, draw
    )


def system_of(case: Case, seed: int) -> System:
    """A scenario has its own streams, so that adding another changes none of its data."""
    rng = stream(seed, f"arena {Path(case.scenario).name}", case.draw)
    plant, objective = _problem(case.scenario, case.noise)
    if case.scenario in Settings.published:
        return System(plant, _published(case, rng), objective)
    if case.scenario in _RANDOM:
        plant = random_plant(plant.n, plant.m, _RANDOM[case.scenario], rng)
    as_in_papers = plant is PAPER_PLANT or case.scenario in _RANDOM
    amplitude = 1.0 if as_in_papers else 1 / (float(np.linalg.norm(plant.B, 2)) or 1)
    growth = math.log(max(spectral_radius(plant.A), 1 + 1e-9))
    length = min(max(int(math.log(_GROWTH) / growth), 1), case.samples)
    data = simulate(plant, case.samples, case.noise, rng, amplitude=amplitude, restart=length)
    if case.sensor_noise:
        before, after = case.sensor_noise * rng.standard_normal((2, *data.X0.shape))
        continues = np.flatnonzero(np.arange(case.samples) % length)
        before[:, continues] = after[:, continues - 1]  # a state is measured once
        data = Dataset(data.X0 + before, data.U0, data.X1 + after)
    return System(plant, data, objective)


def _published(case: Case, rng: np.random.Generator) -> Dataset:
    """60 runs of 6 steps, or the mean of 10 runs of 20 steps under one input. All start at zero."""
    pooled = case.scenario == "dean"
    runs, steps = (60, 6) if pooled else (10, 20)
    u = rng.standard_normal((steps, runs if pooled else 1, 3))
    x, w = np.zeros((steps + 1, runs, 3)), rng.standard_normal((steps, runs, 3))
    for t in range(steps):
        x[t + 1] = x[t] @ LAPLACIAN.A.T + u[t] @ LAPLACIAN.B.T + w[t]
    x = x if pooled else x.mean(axis=1, keepdims=True)
    return Dataset(*(part.reshape(-1, 3).T for part in (x[:-1], u, x[1:])))
