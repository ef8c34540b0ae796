"""The robust SDP of van Waarde et al., arXiv:2006.00870, and Umenberger et al., arXiv:1906.01584.

It minimises a cost that holds for every error Δ in [B A] with ΔDDᵀΔᵀ ⪯ S. By the S-lemma that is a
game against a second input Cv, with CCᵀ = S, which is paid τ(vᵀv − zᵀGz). If some τ serves, then
every larger one does, and the best is found by a search over log τ.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from deepo.methods.estimate import Estimates
from deepo.methods.riccati import solve_stack, stage_weight
from deepo.methods.rivals.shared import with_second_input
from deepo.problem.checks import Array
from deepo.problem.control import Objective
from deepo.problem.dataset import Dataset

_CONFIDENCE = 0.95
_LOST = 1e3  # the score of a τ that does not serve is this, less log τ
_PRECISION = {"xatol": 3e-5, "xrtol": 0, "fatol": 0, "frtol": 0}


def error_radius(estimates: Estimates) -> Array:
    """The s of S = s²I, which holds the true plant with a chance of 95%."""
    n, variance = estimates.n, np.sum(estimates.root_noise**2, axis=(1, 2)) / estimates.n
    return np.sqrt(special.chdtri(n * (n + estimates.m), 1 - _CONFIDENCE) * variance)


def robust_sdp(datasets: Sequence[Dataset], objective: Objective, scale: float = 1.0) -> Array:
    """`scale` multiplies the radius of the set."""
    estimates = Estimates.of(datasets)
    radius = scale * error_radius(estimates)

    def play(log_tau: Array, members: np.ndarray) -> tuple[Array, Array]:
        part, s, tau = estimates[members], radius[members], np.exp(log_tau)
        P, K = with_second_input(part, objective, s[:, None, None] * np.eye(part.n), tau, sign=-1)
        values = np.linalg.eigvalsh(np.nan_to_num(P))
        serves = (values[:, 0] > 0) & (s**2 * values[:, -1] < tau)
        bound = np.where(serves, np.sum(P * objective.W, axis=(1, 2)), 1.0)
        return np.where(serves, np.log(bound), _LOST - log_tau), K

    # The game costs more than certainty equivalence, whose P so gives a τ that is too small. Far
    # above the τ at which the penalty equals that cost, the bound only grows.
    nominal = solve_stack(estimates.A, estimates.B, stage_weight(objective) + 0 * estimates.G)[0]
    size = np.linalg.eigvalsh(np.nan_to_num(nominal))[:, -1]
    members, gains = np.flatnonzero(size > 0), np.full_like(estimates.B.mT, np.nan)
    spread = np.linalg.eigvalsh(estimates.G[members]).clip(min=1e-300)
    low = np.log(size[members] * np.maximum(radius[members] ** 2, 1e-12 / spread[:, -1]))
    middle = np.maximum(low, np.log(size[members] / spread[:, 0])) + np.log(1e3)
    feasible = play(middle, members)[0] < _LOST / 2
    members, low, middle = members[feasible], low[feasible], middle[feasible]
    if len(members):
        best = elementwise.find_minimum(
            lambda log_tau, members: play(log_tau, members.astype(int))[0],
            (low, middle, middle + 2),
            args=(members,),
            tolerances=_PRECISION,
        )
        # Without noise the bound falls all the way to the lower end, which is then no bracket.
        score, K = play(np.where(best.status == -1, low, best.x), members)
        gains[members[score < _LOST / 2]] = K[score < _LOST / 2]
    return gains
