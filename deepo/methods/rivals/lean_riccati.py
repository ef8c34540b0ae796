"""Certainty equivalence as one would write it for speed: the normal equations, and doubling.

It checks nothing and corrects nothing, so it is the time to beat, and `solve_riccati` its judge.
"""

import numpy as np
from scipy.linalg import lapack

from deepo.problem.checks import Array
from deepo.problem.control import Objective


def lean_riccati(X0: Array, U0: Array, X1: Array, objective: Objective, doublings: int) -> Array:
    """θ for one dataset or a stack, over a horizon of 2 to the power of `doublings`."""
    solve = _solve_one if X0.ndim == 2 else np.linalg.solve
    Q, R, n, m = objective.Q, objective.R, X0.shape[-2], U0.shape[-2]
    D, eye = np.concatenate([U0, X0], axis=-2), np.eye(n)
    model = solve(D @ D.mT, D @ X1.mT).mT
    B, A = model[..., :m], model[..., m:]
    power, G, P = A, B @ _solve_one(R, np.eye(m)) @ B.mT, Q
    for _ in range(doublings):
        both = solve(eye + G @ P, np.concatenate([power, G], axis=-1))
        P = P + power.mT @ P @ both[..., :n]
        moved = power @ both
        power, G = moved[..., :n], G + moved[..., n:] @ power.mT
    BP = B.mT @ P
    H = R + BP @ B
    K = -solve(H, BP @ A)
    pull = np.broadcast_to((Q @ objective.setpoint)[:, None], (*A.shape[:-1], 1))
    return np.concatenate([K, solve(H, B.mT @ solve(eye - (A + B @ K).mT, pull))], axis=-1)


def _solve_one(A: Array, B: Array) -> Array:
    return lapack.dgesv(A, B)[2]
