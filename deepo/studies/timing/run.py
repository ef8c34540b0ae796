"""The time from raw data to an accurate policy, against the number of states.

Every method starts from the same arrays, so the factorisation of the data is part of its time.
DeePO and model-based PO use the step search.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from deepo.methods.optimization import run_deepo_many, run_model_po_many
from deepo.methods.riccati import solve_riccati
from deepo.methods.run import Run
from deepo.problem.control import Policy
from deepo.problem.dataset import Dataset, identify
from deepo.problem.sampling import random_plant, simulate
from deepo.studies.timing.settings import Settings
from deepo.suite.scoring import Score, score_direct, score_iteration
from deepo.suite.systems import System, cell, stream, unit_objective


@dataclass(frozen=True, kw_only=True)
class Row(Score):
    system: int
    n: int
    method: str
    direction: str


def system(settings: Settings, seed: int, index: int) -> System:
    [n], rng = cell(index, settings.states), stream(seed, "timing", index)
    m = max(1, n // 4)
    plant = random_plant(n, m, 0.8, rng)
    return System(plant, simulate(plant, 5 * (n + m), 0.1, rng), unit_objective(n, m, 1.0))


def _fresh(drawn: System) -> Dataset:
    return Dataset(drawn.data.X0, drawn.data.U0, drawn.data.X1)


def _riccati(drawn: System) -> Policy:
    return solve_riccati(identify(_fresh(drawn)), drawn.objective)


def _deepo(drawn: System, **options: Any) -> list[Run]:
    return run_deepo_many([_fresh(drawn)], drawn.objective, **options)


def _model_po(drawn: System, **options: Any) -> list[Run]:
    return run_model_po_many([identify(_fresh(drawn))], drawn.objective, **options)


def run(settings: Settings, seed: int, systems: range) -> Iterator[Row]:
    for index in systems:
        drawn = system(settings, seed, index)
        optimum, row = _riccati(drawn), partial(Row, system=index, n=drawn.data.n)
        score = score_direct(partial(_riccati, drawn), optimum, settings)
        yield row(method="riccati", direction="none", **vars(score))
        for name, method in (("deepo", _deepo), ("model_po", _model_po)):
            for direction in ("gradient", "gauss-newton"):
                score = score_iteration(
                    partial(method, drawn, direction=direction), optimum, settings
                )
                yield row(method=name, direction=direction, **vars(score))
