"""What the length, noise and amplitude of the data do to the policy and to DeePO's rate.

The plant is the paper's. Each policy is DeePO's limit, and is scored on the true plant.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from deepo.methods.descent import SOLVE_STEPS
from deepo.methods.optimization import run_deepo_many, scaling_matrix
from deepo.problem.checks import InputError
from deepo.problem.sampling import simulate
from deepo.rates.landscape import Landscape
from deepo.rates.local import Modes
from deepo.studies.data.settings import Settings
from deepo.suite.settings import FAILED
from deepo.suite.systems import (
    PAPER_PLANT,
    System,
    cell,
    excess_cost,
    stream,
    unit_objective,
)


@dataclass(frozen=True)
class Row:
    system: int
    samples: int
    noise: float
    amplitude: float
    status: str = FAILED
    stabilises: bool = False
    excess_cost: float = np.inf
    scaling_least: float = np.nan
    scaling_condition: float = np.nan
    rate_local: float = np.nan
    rate_best: float = np.nan


def _blank(settings: Settings, index: int) -> Row:
    return Row(index, *cell(index, settings.samples, settings.noise, settings.amplitude))


def system(settings: Settings, seed: int, index: int) -> System:
    row, rng = _blank(settings, index), stream(seed, "data", index)
    data = simulate(PAPER_PLANT, row.samples, row.noise, rng, amplitude=row.amplitude)
    return System(PAPER_PLANT, data, unit_objective(4, 2, settings.setpoint))


def run(settings: Settings, seed: int, systems: range) -> Iterator[Row]:
    objective = unit_objective(4, 2, settings.setpoint)
    truth = Landscape.of(PAPER_PLANT, objective)
    for index in systems:
        row = _blank(settings, index)
        try:
            data = system(settings, seed, index).data
            best = Landscape.of(data, objective).best[0]
        except InputError:
            yield row
            continue
        [result] = run_deepo_many([data], objective, direction="gauss-newton", max_iter=SOLVE_STEPS)
        [excess], M = excess_cost(truth, result.policy.theta[None]), scaling_matrix(data)
        modes, values = Modes.at(best, M), np.linalg.eigvalsh(M)
        yield replace(
            row,
            status=result.status,
            stabilises=bool(np.isfinite(excess)),
            excess_cost=excess,
            scaling_least=values[0],
            scaling_condition=values[-1] / values[0],
            rate_local=modes.rate(settings.step),
            rate_best=modes.best_rate,
        )
