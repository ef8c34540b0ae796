"""DeePO's rate on the paper's plant, for steps from the certified one to past divergence."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from deepo.methods.optimization import run_deepo_many
from deepo.problem.control import zero_policy
from deepo.rates.measured import measured_rate
from deepo.studies.analysis import analyse
from deepo.studies.draws import draw, outcome
from deepo.studies.settings import Stepsize
from deepo.studies.systems import System, stream

_RAYS = 32


@dataclass(frozen=True)
class Row:
    system: int
    step: float
    outcome: str
    asymptotic: bool
    rate_measured: float
    rate_worst: float
    rate_local: float
    nu_certified: float
    nu_sampled: float
    limit_certified: float
    limit_sampled: float
    limit_local: float


def system(settings: Stepsize, seed: int, index: int) -> System:
    return draw(settings, settings.noise, stream(seed, "stepsize", index))


def run(settings: Stepsize, seed: int, systems: range) -> Iterator[Row]:
    for index in systems:
        rng = stream(seed, "stepsize", index)
        analysis = analyse(draw(settings, settings.noise, rng), rng, _RAYS)
        theory = analysis.deepo
        limits = np.array(theory.limits)
        wide = np.geomspace(np.nanmin(limits), 10 * limits[-1], settings.points)
        close = limits[-1] * np.array([0.5, 0.7, 0.9, 0.98, 1.02, 1.1, 1.4])
        steps = np.unique([*wide, *close, *limits[:2][np.isfinite(limits[:2])]])
        runs = run_deepo_many(
            [analysis.system.data] * len(steps),
            analysis.system.objective,
            steps,
            initial=zero_policy(4, 2),
            max_iter=settings.max_iter,
            tol=1e-11,
            optimum=analysis.landscape.optimum,
        )
        for step, result in zip(steps, runs, strict=True):
            measured, local = measured_rate(result), theory.modes.local_rate(step).rate
            rates = (measured.rate, measured.worst, local, *theory.nus(step))
            yield Row(index, step, outcome(result, local > 0), measured.asymptotic, *rates, *limits)
