"""What theory says about one system, before anything is run on it."""

from dataclasses import dataclass

import numpy as np

from deepo.methods.optimization import scaling_matrix
from deepo.problem.checks import Array
from deepo.rates.bounds import Bound, certify, estimate, sample_sublevel_set
from deepo.rates.landscape import Landscape
from deepo.rates.local import Modes
from deepo.studies.systems import System


@dataclass(frozen=True)
class Theory:
    """For one method. The last three are None where the zero policy does not stabilise."""

    M: Array
    modes: Modes
    start: Modes | None = None
    certified: Bound | None = None
    sampled: Bound | None = None

    def nus(self, step: float) -> tuple[float, float]:
        if self.certified is None or self.sampled is None:
            return np.nan, np.nan
        return self.certified.nu(step), self.sampled.nu(step)

    @property
    def practical_step(self) -> float:
        return self.start.practical_step if self.start else np.nan

    @property
    def limits(self) -> tuple[float, float, float]:
        """The largest steps by the certified constants, the sampled ones and the local rate."""
        certified, sampled = (b.max_step if b else np.nan for b in (self.certified, self.sampled))
        return certified, sampled, self.modes.local_rate(1.0).max_step


@dataclass(frozen=True)
class Analysis:
    """Both methods minimise the cost of the least-squares model, so they share ℓ and λ."""

    system: System
    landscape: Landscape
    deepo: Theory
    model_po: Theory


def analyse(system: System, rng: np.random.Generator, rays: int) -> Analysis:
    landscape = Landscape(system.data, system.objective)
    start = np.zeros_like(landscape.optimum.theta)
    point, scalings = landscape.at(start)[0], (scaling_matrix(system.data), np.eye(system.data.m))
    deepo, model_po = (Theory(M, Modes.at(landscape.best, M)) for M in scalings)
    if np.isfinite(point.cost):
        certified = certify(landscape, start)
        sampled = estimate(landscape, sample_sublevel_set(landscape, start, rng, rays))
        deepo, model_po = (
            Theory(M, theory.modes, Modes.at(point, M), certified._scaled(M), sampled._scaled(M))
            for theory, M in zip((deepo, model_po), scalings, strict=True)
        )
    return Analysis(system, landscape, deepo, model_po)
