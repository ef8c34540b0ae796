"""What deepo is measured against, each used in its fastest way."""

from collections.abc import Callable

import numpy as np
import quantecon
import scipy.linalg
import slycot

import deepo

Pair = tuple[np.ndarray, np.ndarray]


def _scipy(F: np.ndarray, Q: np.ndarray, W: np.ndarray) -> Pair:
    return scipy.linalg.solve_discrete_lyapunov(F.T, Q), scipy.linalg.solve_discrete_lyapunov(F, W)


def _slicot(F: np.ndarray, Q: np.ndarray, W: np.ndarray) -> Pair:
    """One Schur form serves both equations."""
    T, U, P, p_scale, *_ = slycot.sb03md57(F, C=-Q, dico="D")
    _, _, Sigma, s_scale, *_ = slycot.sb03md57(T, U, -W, dico="D", fact="F", trana="T")
    return P / p_scale, Sigma / s_scale


def _quantecon(F: np.ndarray, Q: np.ndarray, W: np.ndarray) -> Pair:
    return quantecon.solve_discrete_lyapunov(F.T, Q), quantecon.solve_discrete_lyapunov(F, W)


LYAPUNOV: dict[str, Callable[..., Pair]] = {
    "SciPy": _scipy,
    "SLICOT": _slicot,
    "QuantEcon": _quantecon,
}


def refit(data: deepo.Dataset, objective: deepo.Objective) -> np.ndarray:
    """The gain from a least-squares fit and a Riccati solve."""
    model = scipy.linalg.lstsq(np.vstack([data.U0, data.X0]).T, data.X1.T)[0].T
    B, A = model[:, : data.m], model[:, data.m :]
    P = scipy.linalg.solve_discrete_are(A, B, objective.Q, objective.R)
    return -np.linalg.solve(objective.R + B.T @ P @ B, B.T @ P @ A)
