"""Logs as the process industry records them: slow lags behind a delay, seen through noise."""

import numpy as np
import scipy.linalg
from scipy.signal import lfilter

from deepo.problem.checks import Array
from deepo.problem.control import Plant

_LONGEST_DELAY = 30
_COUPLING = 0.3  # the most that an input does to another loop's output, beside 1 to its own


def _lag(rng: np.random.Generator) -> tuple[Array, Array, float]:
    """A numerator and a denominator of unit gain, and the longest time constant, in steps."""
    slowest = float(np.exp(rng.uniform(np.log(3), np.log(400))))
    others = np.maximum(slowest * rng.uniform(0.05, 0.5, rng.integers(3)), 1)
    poles, shape = np.exp(-1 / np.r_[slowest, others]), rng.integers(4)
    b: Array = np.ones(1)
    if shape == 0:  # it rings
        poles = np.exp((-1 + np.array([1j, -1j]) * rng.uniform(1, 3)) / slowest)
    elif shape == 1 and len(others):  # it first moves the wrong way
        b = np.poly([np.exp(1 / (slowest * rng.uniform(0.1, 0.5)))])
    a = np.poly(poles).real
    return b * a.sum() / b.sum(), a, slowest


def _inputs(rng: np.random.Generator, rows: int, loops: int, slowest: float) -> Array:
    """White, held for a part of the time constant, or stepped a few times."""
    hold = int(rng.choice([1, max(slowest / 3, 2), rows / 8]))
    levels = rng.standard_normal((rows + hold, loops)).repeat(hold, axis=0)
    return np.column_stack([u[rng.integers(hold) :][:rows] for u in levels[: rows + hold].T])


def process_log(loops: int, rng: np.random.Generator) -> tuple[Plant, Array, Array]:
    """The plant, whose first states are its outputs, and a log of outputs and inputs."""
    lags = [_lag(rng) for _ in range(loops)]
    slowest = max(each for *_, each in lags)
    rows = int(np.clip(10 * slowest, 600 * loops, 4000))
    u, y = _inputs(rng, rows, loops, slowest), np.zeros((rows, loops))
    gains = np.where(np.eye(loops), 1, _COUPLING * rng.uniform(-1, 1, (loops, loops)))
    A, B = [], []
    for k, (b, a, own) in enumerate(lags):
        delays = rng.integers(min(_LONGEST_DELAY, int(own)) + 1, size=loops)
        size = delays.max() + len(a)
        columns = [
            g * np.pad(b, (d, size - d - len(b))) for g, d in zip(gains[k], delays, strict=True)
        ]
        A.append(
            np.eye(size, k=1) - np.outer(np.pad(a[1:], (0, size + 1 - len(a))), np.eye(size)[0])
        )
        B.append(np.transpose(columns))
        y[:, k] = sum(lfilter(np.r_[0, c], a, v) for c, v in zip(columns, u.T, strict=True))
    y += 10 ** rng.uniform(-3, np.log10(0.03)) * y.std(axis=0) * rng.standard_normal(y.shape)
    order = np.argsort(np.concatenate([np.arange(len(part)) for part in A]), kind="stable")
    return Plant(scipy.linalg.block_diag(*A)[np.ix_(order, order)], np.vstack(B)[order]), y, u
