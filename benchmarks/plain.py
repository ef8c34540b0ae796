"""DeePO as the paper writes it, in NumPy and SciPy: the baseline for speed, and a test oracle."""

import numpy as np
import scipy.linalg

import deepo


def plain_deepo(
    data: deepo.Dataset, objective: deepo.Objective, step: float, steps: int
) -> np.ndarray:
    """θ after `steps` projected gradient steps from zero. Stability is not checked."""
    n, m, Q, W = data.n, data.m, objective.Q, objective.W
    D = np.vstack([data.U0, data.X0])
    U0, X0, X1 = (X @ D.T / data.samples for X in (data.U0, data.X0, data.X1))
    projection = np.eye(n + m) - np.linalg.pinv(X0) @ X0
    xi = np.linalg.solve(np.vstack([U0, X0]), np.eye(n + m, n + 1, -m))
    effort, pull, eye = U0.T @ objective.R @ U0, Q @ objective.setpoint, np.eye(n)
    for _ in range(steps):
        V, h = xi[:, :n], xi[:, n]
        F = X1 @ V
        P = scipy.linalg.solve_discrete_lyapunov(F.T, Q + V.T @ effort @ V)
        Sigma = scipy.linalg.solve_discrete_lyapunov(F, W)
        Y = np.linalg.inv(eye - F)
        E = (effort + X1.T @ P @ X1) @ xi
        E[:, n] += X1.T @ (Y.T @ (V.T @ E[:, n] - pull))
        mean = np.append(Y @ (X1 @ h), 1.0)
        Phi = np.outer(mean, mean)
        Phi[:n, :n] += Sigma
        xi = xi - 2 * step * projection @ E @ Phi
    return U0 @ xi
