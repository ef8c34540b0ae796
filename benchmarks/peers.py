"""What deepo is measured against, each used in its fastest way."""

from collections.abc import Callable

import numpy as np
import quantecon
import scipy.linalg
import slycot
from scipy.linalg.lapack import dgesv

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


def _slicot_theta(model: np.ndarray, objective: deepo.Objective) -> np.ndarray:
    """[K l] for the model [B A]."""
    Q, R, n, m = objective.Q, objective.R, len(objective.Q), len(objective.R)
    B, A = model[:, :m], model[:, m:]
    BP = B.T @ slycot.sb02od(n, m, A, B, Q, R, "D")[0]
    H = R + BP @ B
    K = -dgesv(H, BP @ A)[2]
    pull = dgesv(np.eye(n) - (A + B @ K).T, Q @ objective.setpoint)[2]
    return np.column_stack([K, dgesv(H, B.T @ pull)[2]])


def slicot_policy(
    X0: np.ndarray, U0: np.ndarray, X1: np.ndarray, objective: deepo.Objective
) -> np.ndarray:
    """The normal equations, and then sb02od."""
    D = np.concatenate([U0, X0])
    return _slicot_theta(dgesv(D @ D.T, D @ X1.T)[2].T, objective)


class Recursive:
    """Recursive least squares, and sb02od at every sample."""

    def __init__(self, data: deepo.Dataset, objective: deepo.Objective) -> None:
        D = np.vstack([data.U0, data.X0])
        self.G, self.objective = np.linalg.inv(D @ D.T), objective
        self.model = data.X1 @ D.T @ self.G

    def update(self, x: np.ndarray, u: np.ndarray, x_next: np.ndarray) -> None:
        z = np.concatenate([u, x])
        Gz = self.G @ z
        gain = Gz / (1 + z @ Gz)
        self.model += (x_next - self.model @ z)[:, None] * gain
        self.G -= Gz[:, None] * gain
        self.theta = _slicot_theta(self.model, self.objective)
