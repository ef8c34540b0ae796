"""Matrix operations on all lanes at once. The first argument receives the result."""

import numpy as np

from deepo.kernels.machine import blas
from deepo.kernels.machine.compiler import piece
from deepo.kernels.machine.lanes import Matrix, Pack, any_lane, filled, fma, where


@piece
def _multiply(out: Matrix, A: Matrix, B: Matrix, add: bool, symmetric: bool) -> None:
    """Work in 2 × 2 tiles, which need one load for each multiply-add.

    An odd size takes its last row or column twice.
    """
    if out.lanes == 1:
        blas.multiply(out, A, B, add, symmetric)
        return
    i = 0
    while i < out.rows:
        i1 = min(i + 1, out.rows - 1)
        j = i if symmetric else 0
        while j < out.columns:
            j1 = min(j + 1, out.columns - 1)
            c00 = c01 = c10 = c11 = filled(out, 0.0)
            for k in range(A.columns):
                a0, a1, b0, b1 = A[i, k], A[i1, k], B[k, j], B[k, j1]
                c00, c01 = fma(a0, b0, c00), fma(a0, b1, c01)
                c10, c11 = fma(a1, b0, c10), fma(a1, b1, c11)
            if add:
                c00, c01 = c00 + out[i, j], c01 + out[i, j1]
                c10, c11 = c10 + out[i1, j], c11 + out[i1, j1]
            out[i, j], out[i1, j], out[i, j1], out[i1, j1] = c00, c10, c01, c11
            if symmetric:
                out[j, i], out[j, i1], out[j1, i], out[j1, i1] = c00, c10, c01, c11
                out[i, j1] = c01  # on the diagonal, the mirror has just overwritten it
            j += 2
        i += 2


@piece
def product(out: Matrix, A: Matrix, B: Matrix) -> None:
    """out ← AB."""
    _multiply(out, A, B, False, False)


@piece
def add_product(out: Matrix, A: Matrix, B: Matrix) -> None:
    """out ← out + AB."""
    _multiply(out, A, B, True, False)


@piece
def add_symmetric_product(out: Matrix, A: Matrix, B: Matrix) -> None:
    """out ← out + AB, where the sum is symmetric: half is computed, and half is mirrored."""
    _multiply(out, A, B, True, True)


@piece
def copy(out: Matrix, A: Matrix) -> None:
    """out ← A."""
    for i in range(out.rows):
        for j in range(out.columns):
            out[i, j] = A[i, j]


@piece
def combine(out: Matrix, A: Matrix, factor: Pack, B: Matrix) -> None:
    """out ← A + factor · B."""
    for i in range(out.rows):
        for j in range(out.columns):
            out[i, j] = fma(factor, B[i, j], A[i, j])


@piece
def inner(A: Matrix, B: Matrix) -> Pack:
    """tr(AᵀB)."""
    if A.lanes == 1:
        return filled(A, blas.inner(A, B))
    total = filled(A, 0.0)
    for i in range(A.rows):
        row = filled(A, 0.0)
        for j in range(A.columns):
            row = fma(A[i, j], B[i, j], row)
        total += row
    return total


@piece
def magnitude(A: Matrix) -> Pack:
    """The sum of the absolute entries of a whole matrix. Squares could underflow."""
    if A.lanes == 1:
        return filled(A, blas.magnitude(A))
    total = filled(A, 0.0)
    for i in range(A.rows):
        row = filled(A, 0.0)
        for j in range(A.columns):
            row += abs(A[i, j])
        total += row
    return total


@piece
def solve(X: Matrix, A: Matrix) -> None:
    """X ← A⁻¹X, by Gaussian elimination in which each lane picks its own pivots. A is lost."""
    n = A.rows
    for k in range(n):
        for i in range(k + 1, n):
            larger = abs(A[i, k]) > abs(A[k, k])
            if any_lane(larger):
                for part in (A[:, k:], X):
                    for j in range(part.columns):
                        upper, lower = part[k, j], part[i, j]
                        part[k, j] = where(larger, lower, upper)
                        part[i, j] = where(larger, upper, lower)
        A[k, k] = 1.0 / A[k, k]
        for i in range(k + 1, n):
            factor = A[i, k] * A[k, k] * -1.0
            for j in range(k + 1, n):
                A[i, j] = fma(factor, A[k, j], A[i, j])
            for j in range(X.columns):
                X[i, j] = fma(factor, X[k, j], X[i, j])
    for j in range(X.columns):
        for i in range(n - 1, -1, -1):
            rest = X[i, j]
            for k in range(i + 1, n):
                rest -= A[i, k] * X[k, j]
            X[i, j] = rest * A[i, i]


@piece
def load(out: Matrix, lane: int, table: np.ndarray, row: int) -> None:
    """Fill one lane of a whole matrix, not of a view, from a row of `table`."""
    for k in range(out.rows * out.columns):
        out[0, k, lane] = table[row, k]


@piece
def store(table: np.ndarray, row: int, A: Matrix, lane: int) -> None:
    """Write one lane of a whole matrix to the start of a row of `table`."""
    for k in range(A.rows * A.columns):
        table[row, k] = A[0, k, lane]
