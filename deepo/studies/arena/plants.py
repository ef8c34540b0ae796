"""Physical plants, linearised from their equations and sampled with a held input."""

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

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


def mass_chain(masses: ArrayLike = (1, 1, 1), springs: ArrayLike = 1.0, forces: int = 2) -> Plant:
    """Masses on lightly damped springs between two walls, with forces spread along them."""
    mass = np.diag(np.asarray(masses, float))
    stretch = np.diff(np.pad(np.eye(len(mass)), ((1, 1), (0, 0))), axis=0)
    stiffness = stretch.T * np.asarray(springs, float) @ stretch
    pushed = np.eye(len(mass))[:, np.linspace(0, len(mass) - 1, forces).round().astype(int)]
    return _mechanical(mass, stiffness, 0.05 * stiffness, pushed, period=0.5)


def random_chain(rng: np.random.Generator) -> Plant:
    """Six masses and three forces. Each mass and spring is between a half and two."""
    return mass_chain(2 ** rng.uniform(-1, 1, 6), 2 ** rng.uniform(-1, 1, 7), forces=3)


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
