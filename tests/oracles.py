"""The paper's formulas in plain NumPy and SciPy, sharing no code with the library."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

import deepo

ROOT = Path(__file__).parents[1]
REFERENCE = json.loads((ROOT / "tests/reference.json").read_text())
PLANT = deepo.Plant(REFERENCE["A"], REFERENCE["B"])
DATA = deepo.Dataset(*(REFERENCE[name] for name in ("X0", "U0", "X1")))
OBJECTIVE = deepo.Objective(*(REFERENCE[name] for name in ("Q", "R", "setpoint", "W")))
DIRECTIONS = ["gradient", "natural", "gauss-newton"]


def third_party(name):
    path = ROOT.parent / "shared/data" / name
    if not path.exists():
        pytest.skip("the third-party plants and logs are not beside this checkout")
    return path


def distance(found, expected):
    found, expected = (getattr(value, "theta", value) for value in (found, expected))
    return np.linalg.norm(np.subtract(found, expected)) / np.linalg.norm(expected)


def policy_of(theta):
    return deepo.Policy(theta[:, :-1], theta[:, -1])


def zero(n, m):
    return deepo.Policy(np.zeros((m, n)))


def random_problem(seed, n=None, m=None, radius=0.7, noise=0.05):
    """A plant, its data, and an objective in which nothing is an identity."""
    rng = np.random.default_rng(seed)
    n, m = n or int(rng.integers(1, 7)), m or int(rng.integers(1, 4))
    plant = deepo.random_plant(n, m, radius, rng)
    data = deepo.simulate(plant, 5 * (n + m), noise, rng, restart=5)
    Q, R, W = (np.cov(rng.normal(size=(k, 4 * k))) + 0.3 * np.eye(k) for k in (n, m, n))
    return plant, data, deepo.Objective(Q, R, rng.normal(size=n), W)


def cost(plant, objective, theta):
    """From the stationary distribution, where the library goes through P."""
    K, feedforward = theta[:, :-1], theta[:, -1]
    F = plant.A + plant.B @ K
    Sigma = scipy.linalg.solve_discrete_lyapunov(F, objective.W)
    x = np.linalg.solve(np.eye(len(F)) - F, plant.B @ feedforward)
    u, miss = K @ x + feedforward, x - objective.setpoint
    spread = np.trace((objective.Q + K.T @ objective.R @ K) @ Sigma)
    return spread + miss @ objective.Q @ miss + u @ objective.R @ u


def finite_differences(function, theta, h=1e-6):
    units = np.eye(theta.size).reshape(-1, *theta.shape)
    return np.array([(function(theta + h * Z) - function(theta - h * Z)) / (2 * h) for Z in units])


def regularised_optimum(data, objective, gamma):
    """Riccati with the cross term of γ[u; x]ᵀΛ⁻¹[u; x], and the best steady state."""
    n, m = data.n, data.m
    D = np.vstack([data.U0, data.X0])
    model = np.linalg.lstsq(D.T, data.X1.T, rcond=None)[0].T
    B, A = model[:, :m], model[:, m:]
    C = scipy.linalg.block_diag(objective.R, objective.Q) + gamma * np.linalg.inv(
        D @ D.T / data.samples
    )
    C = (C + C.T) / 2
    P = scipy.linalg.solve_discrete_are(A, B, C[m:, m:], C[:m, :m], s=C[m:, :m])
    K = -np.linalg.solve(C[:m, :m] + B.T @ P @ B, B.T @ P @ A + C[:m, m:])
    rest = np.hstack([B, A - np.eye(n)])
    system = np.block([[C, rest.T], [rest, np.zeros((n, n))]])
    steady = np.linalg.solve(
        system, np.r_[np.zeros(m), objective.Q @ objective.setpoint, np.zeros(n)]
    )
    return np.column_stack([K, steady[:m] - K @ steady[m : m + n]])
