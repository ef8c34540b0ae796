"""The exact rate of the gradient iteration near the optimum."""

from dataclasses import dataclass

import numpy as np

from deepo.methods.coordinates import Coordinates, Points, Source
from deepo.problem import checks
from deepo.problem.checks import Array
from deepo.problem.control import Objective
from deepo.rates.landscape import Landscape


@dataclass(frozen=True)
class LocalRate:
    """What the linearised iteration does at one step size."""

    rate: float
    """The share of the gap that a step removes. Negative above `max_step`."""
    max_step: float
    """The step above which the optimum repels."""
    best_step: float
    """The step with the highest rate."""


@dataclass(frozen=True)
class Modes:
    """The least and the largest product μ of an eigenvalue of MH and one of Φ."""

    slowest: float
    fastest: float

    @classmethod
    def at(cls, point: Points, M: Array) -> "Modes":
        root = np.linalg.cholesky(point.H)
        left, right = np.linalg.eigvalsh(root.T @ M @ root), np.linalg.eigvalsh(point.Phi)
        return cls(float(max(left[0], 0) * max(right[0], 0)), float(left[-1] * right[-1]))

    @property
    def smoothness(self) -> float:
        """For M = I, ‖∇²J‖ at the optimum."""
        return 2 * self.fastest

    @property
    def dominance(self) -> float:
        """For M = I, the largest limit of (J − J*)/‖∇J‖² at the optimum."""
        return 1 / (4 * self.slowest)

    @property
    def practical_step(self) -> float:
        """1/(2μ_max). Taken at the start, it needs no knowledge of the optimum."""
        return 0.5 / self.fastest

    @property
    def best_rate(self) -> float:
        return self.local_rate(self.local_rate(1.0).best_step).rate

    def local_rate(self, step: float) -> LocalRate:
        # 1 − (1 − 2ημ)², in the form that keeps its digits when ημ is tiny
        rate = min(4 * step * mu * (1 - step * mu) for mu in (self.slowest, self.fastest))
        return LocalRate(rate, 1 / self.fastest, 1 / (self.fastest + self.slowest))


def local_rate(source: Source, objective: Objective, step: float) -> LocalRate:
    """Predict the share of the gap that one step removes near the optimum.

    The Hessian there is 2 H ⊗ Φ, so each error mode shrinks by 1 − 2ημ, where μ runs over the
    products of an eigenvalue of MH and one of Φ. A `Dataset` means DeePO, and a `Plant` means
    model-based PO, for which M = I.
    """
    step = checks.number("step", step, positive=True)
    return Modes.at(Landscape(source, objective).best, Coordinates.of(source).M[0]).local_rate(step)
