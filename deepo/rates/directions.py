"""The rate that is proved of natural and Gauss-Newton steps, from the first policy on.

This extends the paper, whose theorem is about its gradient step. The proof is in the docs.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from deepo.problem.checks import Array
from deepo.problem.stack import Stack
from deepo.rates.constants import Constants
from deepo.rates.landscape import Landscape

_PASSES = 2  # more would gain little, and bring ν within rounding of what a step removes


@dataclass(frozen=True)
class Guarantee(Stack):
    """For one plant or a stack. Along the run, the step sees curvatures from `least` to `most`."""

    constants: Constants
    least: Any
    most: Any

    @staticmethod
    def of(landscape: Landscape, direction: str, start: Array) -> "Guarantee":
        """A natural step sees H, which falls from H(θ⁰) to H*. A Gauss-Newton step sees H⁻¹H."""
        constants = Constants.of(landscape, landscape.systems.M)
        if direction == "gauss-newton":
            return NewtonGuarantee(constants, np.ones(len(start)), np.ones(len(start)))
        first = np.linalg.eigvalsh(landscape.at(start[:, None]).H[:, 0])
        return Guarantee(constants, constants.modes.h_least, first[:, -1])

    @property
    def max_step(self) -> Any:
        return 1 / self.most

    def nu(self, step: Any, gap: Any) -> Any:
        """c/κ(g), or NaN unless η < `max_step`."""
        with np.errstate(all="ignore"):
            c = np.minimum(*(4 * step * h * (1 - step * h) for h in (self.least, self.most)))
            return np.where(c > 0, c / self.constants.mismatch(gap), np.nan)


class NewtonGuarantee(Guarantee):
    """κ is needed only at the gap after the step, which for these long steps is far smaller."""

    def nu(self, step: Any, gap: Any) -> Any:
        nu = 0.0
        for _ in range(_PASSES):
            nu = super().nu(step, (1 - nu) * gap)
        return nu
