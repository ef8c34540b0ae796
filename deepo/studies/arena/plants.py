"""Physical plants, linearised from their equations and sampled with a held input."""

import numpy as np
import scipy.linalg

from deepo.problem.checks import Array
from deepo.problem.control import Plant

_GRAVITY = 9.81


def sampled(A: Array, B: Array, period: float) -> Plant:
    n, m = B.shape
    whole = scipy.linalg.expm(period * np.vstack([np.hstack([A, B]), np.zeros((m, n + m))]))
    return Plant(whole[:n, :n], whole[:n, n:])


def cart_pole(cart: float = 1.0, bob: float = 0.1, length: float = 0.5) -> Plant:
    """Position, angle from upright, and their rates, under a force on the cart. In SI units."""
    mass = np.array([[cart + bob, bob * length], [bob * length, bob * length**2]])
    stiffness = np.diag([0, -bob * _GRAVITY * length])
    return _mechanical(mass, stiffness, np.zeros((2, 2)), np.eye(2, 1), period=0.1)


def mass_chain(count: int = 3, damping: float = 0.05) -> Plant:
    """Unit masses on unit springs between two walls, with a force on the first and the last."""
    stiffness = 2 * np.eye(count) - np.eye(count, k=1) - np.eye(count, k=-1)
    forces = np.eye(count)[:, [0, -1]]
    return _mechanical(np.eye(count), stiffness, damping * stiffness, forces, period=0.5)


def _mechanical(
    mass: Array, stiffness: Array, damping: Array, forces: Array, period: float
) -> Plant:
    """Mq̈ + Cq̇ + Kq = Fu, with the state [q; q̇]."""
    size = len(mass)
    lower = np.linalg.solve(mass, np.hstack([-stiffness, -damping, forces]))
    whole = np.vstack([np.eye(size, lower.shape[1], size), lower])
    return sampled(whole[:, : 2 * size], whole[:, 2 * size :], period)


def quadruple_tank(split: float = 0.4) -> Plant:
    """Four levels in cm, and two pump flows in cm³/s.

    Each pump sends the share `split` to a lower tank, and the rest to the upper tank on the other
    side. Below one half the plant is non-minimum phase. Tanks drain by Torricelli's law.
    """
    area, outlet, flow = 30.0, 0.065, 10.0
    levels = (flow * np.array([1, 1, 1 - split, 1 - split]) / outlet) ** 2 / (200 * _GRAVITY)
    drain = outlet / area * np.sqrt(100 * _GRAVITY / (2 * levels))
    A = (np.eye(4, k=2) - np.eye(4)) * drain
    B = np.vstack([split * np.eye(2), (1 - split) * np.eye(2)[::-1]]) / area
    return sampled(A, B, period=10.0)
