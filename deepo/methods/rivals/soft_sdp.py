"""The soft SDP of De Persis and Tesi, arXiv:2005.01082.

    minimise tr(QP) + tr(RL) + α tr V     with X₀Y = P,  P ⪰ I + X₁YP⁻¹YᵀX₁ᵀ,
                                          L ⪰ U₀YP⁻¹YᵀU₀ᵀ,  V ⪰ YP⁻¹Yᵀ,  and K = U₀YP⁻¹

The part of Y that D does not see acts through the residuals Ŵ, like a second input that costs α.
At α = 0 that input is free, and the direct SDP returns K = 0 (Zeng et al., arXiv:2412.19705).
"""

from collections.abc import Sequence

import numpy as np

from deepo.methods.estimate import Estimates
from deepo.methods.rivals.shared import with_second_input
from deepo.problem.checks import Array
from deepo.problem.control import Objective
from deepo.problem.dataset import Dataset


def soft_sdp(datasets: Sequence[Dataset], objective: Objective, alpha: float = 1.0) -> Array:
    estimates, prices = Estimates.of(datasets), np.full(len(datasets), alpha)
    return with_second_input(estimates, objective, estimates.residual, prices, sign=1)[1]
