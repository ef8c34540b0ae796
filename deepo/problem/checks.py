"""Turn what users pass into float arrays and numbers, or say what is wrong with it."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.floating[Any]]

_ROUNDING = 1e-10  # relative asymmetry or negativity of a weight that is put down to rounding


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause and the cure."""


def shape_text(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape)) if len(shape) > 1 else str(shape)


def real_array(name: str, value: ArrayLike) -> Array:
    """Convert to floats, without a copy where none is needed. NaN is let through."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries. Fill them in, or leave those samples out.")
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if array.dtype.kind in "biufO" and value is not None:
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a rectangular array of real numbers: {error}") from None
    if array.dtype.kind != "c":
        raise InputError(f"{name} must be an array of real numbers, not {value!r:.60}.")
    if np.any(array.imag != 0):
        raise InputError(f"{name} has complex entries. Pass a real array, such as {name}.real.")
    return array.real.astype(np.float64)


def require_finite(name: str, array: Array) -> None:
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        value = np.atleast_1d(array)[tuple(place)]
        kind = "NaN" if np.isnan(value) else "infinite"
        raise InputError(f"{name}{place} is {kind}. Every entry must be finite: mend or remove it.")


def frozen(array: Array) -> Array:
    """A read-only copy, so that neither side can change the other's numbers."""
    array = np.array(array, order="C")
    array.flags.writeable = False
    return array


def as_matrix(name: str, value: ArrayLike, flat: tuple[int, int] = (1, -1)) -> Array:
    """A number is 1×1, and a flat list is given the shape `flat`. NaN is let through."""
    array = real_array(name, value)
    if array.ndim > 2 or array.size == 0:
        raise InputError(f"{name} must be a matrix with entries, but is {shape_text(array.shape)}.")
    if array.ndim == 2:
        return array
    require_finite(name, array)  # by the index that the user gave it
    return array.reshape(flat)


def matrix(name: str, value: ArrayLike, flat: tuple[int, int] = (1, -1)) -> Array:
    """The same, finite and frozen."""
    require_finite(name, array := as_matrix(name, value, flat))
    return frozen(array)


def vector(name: str, value: ArrayLike, size: int, reason: str, finite: bool = True) -> Array:
    """Check a flat list, a row or a column of `size` entries."""
    array = real_array(name, value)
    if array.size != size or size not in (*array.shape, 1):
        raise InputError(
            f"{name} has shape {shape_text(array.shape)}, but needs {size} entries: {reason}."
        )
    if finite:
        require_finite(name, array)
    return frozen(array.reshape(size))


def square(name: str, value: ArrayLike) -> Array:
    array = matrix(name, value)
    if array.shape[0] != array.shape[1]:
        raise InputError(
            f"{name} must be square, but is {shape_text(np.shape(value))}. "
            f"For a diagonal matrix, pass numpy.diag({name})."
        )
    return array


def is_definite(weight: Array) -> bool:
    """Judge a symmetric matrix after scaling its diagonal to one, so that units do not matter."""
    diagonal = np.diag(weight)
    if diagonal.min() <= 0:
        return False
    root = np.sqrt(diagonal)
    least = np.linalg.eigvalsh(weight / root / root[:, None])[0]
    return bool(least > 4 * len(weight) * np.finfo(float).eps)


def weight(name: str, value: ArrayLike, *, definite: bool = False) -> Array:
    """Check a symmetric positive semidefinite matrix, forgiving the rounding of its type."""
    array = square(name, value)
    given = np.asarray(value.toarray() if hasattr(value, "toarray") else value).dtype
    precision = float(np.finfo(given).eps) if given.kind in "fc" else 0.0
    slack = max(_ROUNDING, 2 * len(array) * precision) * np.abs(array).max()
    if np.abs(array - array.T).max() > slack:
        raise InputError(
            f"{name} is not symmetric. If that is meant, pass ({name} + {name}.T) / 2."
        )
    array = array / 2 + array.T / 2
    least = np.linalg.eigvalsh(array)[0]
    if least < -slack or (definite and not is_definite(array)):
        kind = "definite" if definite else "semidefinite"
        raise InputError(
            f"{name} must be positive {kind}, but has the eigenvalue {least:.3g}. "
            "Check its signs, or add a multiple of the identity."
        )
    if least < -_ROUNDING * np.abs(array).max():  # too much to leave in, for double precision
        values, vectors = np.linalg.eigh(array)
        array = array - (vectors * values.clip(max=0)) @ vectors.T
        array = array / 2 + array.T / 2
    return frozen(array)


def count(name: str, value: Any, least: int = 1) -> int:
    whole = isinstance(value, numbers.Real) and math.isfinite(value) and value == math.floor(value)
    if isinstance(value, bool) or not whole or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def number(name: str, value: Any, *, positive: bool = False) -> float:
    """Check a finite number that is not negative."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    real = isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
    if not real or value < 0 or (positive and value == 0):
        kind = "above zero" if positive else "that is zero or more"
        raise InputError(f"{name} must be a finite number {kind}, not {value!r}.")
    return float(value)


def require_type(name: str, value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a deepo.{kind.__name__}, not a {type(value).__name__}.")
