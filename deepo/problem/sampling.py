"""Random plants and simulated experiments."""

from collections.abc import Sequence

import numpy as np

from deepo.problem import checks
from deepo.problem.checks import InputError
from deepo.problem.control import Plant, as_plant, spectral_radius
from deepo.problem.dataset import Dataset

Seed = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None


def generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number of at least 0, a numpy Generator or None, not {seed!r}."
        ) from None


def random_plant(n: int, m: int, radius: float = 0.8, seed: Seed = None) -> Plant:
    """Draw A and B from the standard normal distribution, and scale A so that ρ(A) = `radius`."""
    n, m, rng = checks.count("n", n), checks.count("m", m), generator(seed)
    A, B = rng.standard_normal((n, n)), rng.standard_normal((n, m))
    return Plant(A * (checks.number("radius", radius) / spectral_radius(A)), B)


def simulate(
    plant: Plant,
    samples: int,
    noise: float = 0.0,
    seed: Seed = None,
    *,
    amplitude: float = 1.0,
    restart: int | None = None,
) -> Dataset:
    """Record x⁺ = Ax + Bu + w from a standard normal state, under white normal inputs.

    `noise` and `amplitude` are the standard deviations of w and u. With `restart=k` the state is
    drawn afresh every k samples, which keeps the data of an unstable plant well conditioned.
    """
    plant, samples, rng = as_plant(plant), checks.count("samples", samples), generator(seed)
    length = samples if restart is None else checks.count("restart", restart)
    starts = rng.standard_normal((-(-samples // length), plant.n))
    U0 = checks.number("amplitude", amplitude) * rng.standard_normal((samples, plant.m))
    X1 = U0 @ plant.B.T + checks.number("noise", noise) * rng.standard_normal((samples, plant.n))
    X0 = np.empty_like(X1)
    with np.errstate(over="ignore", invalid="ignore"):
        for t in range(samples):
            X0[t] = X1[t - 1] if t % length else starts[t // length]
            X1[t] += plant.A @ X0[t]
    if not np.abs(X1).max() < 1e100:
        raise InputError(
            f"the state of this unstable plant blows up within {length} samples. "
            "Pass restart=5, say, to record several short experiments."
        )
    return Dataset(X0.T, U0.T, X1.T)
