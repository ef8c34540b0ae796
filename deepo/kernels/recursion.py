"""Take one more sample into a dataset's factor, and restate the problem on it."""

import functools
import math
from typing import Any

import numpy as np

from deepo.kernels.machine.compiler import NUMBER, ROW, TABLE, build, piece

ACCEPTED, NOT_FINITE, FADED = range(3)

_LARGEST = 1e140  # can still be squared
_LEAST_SHARE = 1e-8  # of a signal that the others do not explain; below it, rounding rules
_FALL = 0.1  # of an input's unexplained power from its peak, before it can count as faded
_SIGNIFICANT = 5.0  # standard errors


@piece
def _rotate_in(factor: np.ndarray, sample: np.ndarray, shrink: float) -> None:
    """LLᵀ ← shrink² LLᵀ + ssᵀ, by Givens rotations. The sample is lost."""
    for k in range(len(sample)):
        length = math.hypot(shrink * factor[k, k], sample[k])
        cosine, sine = (
            (shrink * factor[k, k] / length, sample[k] / length) if length else (1.0, 0.0)
        )
        for i in range(k, len(sample)):
            old = shrink * factor[i, k]
            factor[i, k] = cosine * old + sine * sample[i]
            sample[i] = cosine * sample[i] - sine * old


@piece
def _invert(inverse: np.ndarray, L: np.ndarray) -> None:
    for j in range(len(inverse)):
        for i in range(j, len(inverse)):
            rest = 1.0 if i == j else 0.0
            for k in range(j, i):
                rest -= L[i, k] * inverse[k, j]
            inverse[i, j] = rest / L[i, i]


@piece
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@piece
def _has_faded(factor: np.ndarray, inverse: np.ndarray, weight: float, peaks: np.ndarray) -> bool:
    """Tell whether a signal is lost in rounding, or an input's effect has sunk into the noise."""
    d, faded = len(inverse), False
    for i in range(d):
        power = 1 / _dot(inverse[:, i], inverse[:, i])  # of what the other signals do not explain
        faded |= not power > max(_LEAST_SHARE**2 * _dot(factor[i], factor[i]), _LARGEST**-2)
        if i < len(peaks):
            peaks[i] = max(peaks[i], power)
            score = 0.0  # the squared effect of input i on the next state, in standard errors
            for j in range(d, len(factor)):
                noise = _dot(factor[j, d:], factor[j, d:]) / max(weight - d, 1.0)
                score += _dot(inverse[:, i], factor[j]) ** 2 * power / max(noise, _LARGEST**-2)
            faded |= power < _FALL * peaks[i] and score < _SIGNIFICANT**2
    return faded


def _absorb(
    factor: np.ndarray,
    inverse: np.ndarray,
    sample: np.ndarray,
    weight: float,
    peaks: np.ndarray,
    theta: np.ndarray,
    root_R: np.ndarray,
    xi: np.ndarray,
    U0: np.ndarray,
    X1: np.ndarray,
    effort: np.ndarray,
    N: np.ndarray,
) -> int:
    """Give the sample [u; x; x⁺] the share 1/weight of the covariance, whose factor is `factor`.

    The last five arguments receive the fields of the problem record, with ξ at the policy θ.
    """
    for k in range(len(sample)):
        if not abs(sample[k]) < _LARGEST:
            return NOT_FINITE
        sample[k] /= math.sqrt(weight)
    _rotate_in(factor, sample, math.sqrt(1 - 1 / weight))
    _invert(inverse, factor)
    if _has_faded(factor, inverse, weight, peaks):
        return FADED

    (d, m), n = N.shape, len(X1)
    for k in range(d):
        for i in range(m):
            U0[i, k], N[k, i] = factor[i, k], inverse[k, i]
            effort[i, k] = _dot(root_R[i], factor[:, k])
        for i in range(n):
            X1[i, k] = factor[d + i, k]
        for j in range(n + 1):
            xi[k, j] = _dot(N[k], theta[:, j]) + (inverse[k, m + j] if j < n else 0.0)
    return ACCEPTED


@functools.cache
def absorber() -> Any:
    """Compile `_absorb`."""
    return build(_absorb, (TABLE, TABLE, ROW, NUMBER, ROW, *[TABLE] * 7), _nrt=False)
