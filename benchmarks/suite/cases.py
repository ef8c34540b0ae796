"""The seeded problems that the suite and the comparison with peers share."""

import numpy as np

import deepo

RADIUS = 0.8


def stable_matrices(n: int, count: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    return np.array([deepo.random_plant(n, 1, RADIUS, rng).A for _ in range(count)])


def tracking(n: int, m: int) -> deepo.Objective:
    return deepo.Objective(np.eye(n), np.eye(m), np.ones(n))


def datasets(n: int, m: int, count: int) -> list[deepo.Dataset]:
    """Noise-free data, so that the zero policy stabilises every member."""
    rng = np.random.default_rng(0)
    plants = (deepo.random_plant(n, m, RADIUS, rng) for _ in range(count))
    return [deepo.simulate(plant, 4 * (n + m), seed=rng) for plant in plants]


def raw_arrays(n: int, m: int, count: int) -> list[np.ndarray]:
    """Stacks of X0, U0 and X1, with T = 5(n + m) and noise."""
    rng = np.random.default_rng(0)
    plants = (deepo.random_plant(n, m, RADIUS, rng) for _ in range(count))
    batch = [deepo.simulate(plant, 5 * (n + m), 0.1, rng) for plant in plants]
    return [np.array([getattr(data, name) for data in batch]) for name in ("X0", "U0", "X1")]


def safe_steps(batch: list[deepo.Dataset], objective: deepo.Objective) -> np.ndarray:
    """A twentieth of each member's local limit."""
    return np.array([deepo.local_rate(data, objective, 1.0).max_step / 20 for data in batch])


def stream(count: int) -> tuple[deepo.Dataset, list[tuple[np.ndarray, ...]]]:
    """A first dataset at n = 4, m = 2, and `count` further samples (x, u, x⁺)."""
    plant = deepo.random_plant(4, 2, RADIUS, seed=0)
    first, later = (deepo.simulate(plant, size, 0.1, seed=size) for size in (12, count))
    return first, list(zip(later.X0.T.copy(), later.U0.T.copy(), later.X1.T.copy(), strict=True))
