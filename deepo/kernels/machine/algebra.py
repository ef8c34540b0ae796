"""Matrix operations on all lanes at once. The first argument receives the result."""

import numpy as np

from deepo.kernels.machine.compiler import piece
from deepo.kernels.machine.lanes import Matrix, Pack, any_lane, filled, fma, where
from deepo.kernels.machine.moves import combine_rows, exchange, subtract_rows, sum_columns
from deepo.kernels.machine.tiles import DEPTH, add_multiple, add_symmetric_multiple, multiply


@piece
def product(out: Matrix, A: Matrix, B: Matrix) -> None:
    """out ← AB."""
    if out.lanes > 1:
        multiply(out, A, B)
        return
    multiply(out, A[:, :DEPTH], B[:DEPTH, :])
    if A.columns > DEPTH:
        add_product(out, A[:, DEPTH:], B[DEPTH:, :])


@piece
def add_product(out: Matrix, A: Matrix, B: Matrix) -> None:
    """out ← out + AB."""
    if out.lanes > 1:
        add_multiple(out, A, B)
        return
    for k in range(0, A.columns, DEPTH):
        add_multiple(out, A[:, k : k + DEPTH], B[k : k + DEPTH, :])


@piece
def add_symmetric_product(out: Matrix, A: Matrix, B: Matrix) -> None:
    """out ← out + AB, where the sum is symmetric: half is computed, and half is mirrored."""
    if out.lanes > 1:
        add_symmetric_multiple(out, A, B)
        return
    for k in range(0, A.columns, DEPTH):
        add_symmetric_multiple(out, A[:, k : k + DEPTH], B[k : k + DEPTH, :])


@piece
def copy(out: Matrix, A: Matrix) -> None:
    """out ← A."""
    if out.lanes == 1:
        combine_rows(out, None, 1.0, A)
        return
    for i in range(out.rows):
        for j in range(out.columns):
            out[i, j] = A[i, j]


@piece
def combine(out: Matrix, A: Matrix, factor: Pack, B: Matrix) -> None:
    """out ← A + factor · B."""
    if out.lanes == 1:
        combine_rows(out, A, factor[0], B)
        return
    for i in range(out.rows):
        for j in range(out.columns):
            out[i, j] = fma(factor, B[i, j], A[i, j])


@piece
def scale(out: Matrix, factor: Pack, A: Matrix) -> None:
    """out ← factor · A."""
    if out.lanes == 1:
        combine_rows(out, None, factor[0], A)
        return
    for i in range(out.rows):
        for j in range(out.columns):
            out[i, j] = factor * A[i, j]


@piece
def keep(out: Matrix, wanted: Pack, A: Matrix) -> None:
    """out ← A, in the wanted lanes."""
    if out.lanes == 1:
        if wanted[0]:
            copy(out, A)
        return
    for k in range(out.rows * out.columns):
        out[0, k] = where(wanted, A[0, k], out[0, k])


@piece
def inner(A: Matrix, B: Matrix) -> Pack:
    """tr(AᵀB)."""
    if A.lanes == 1:
        return filled(A, sum_columns(A, B))
    total = filled(A, 0.0)
    for j in range(A.columns):
        column = filled(A, 0.0)
        for i in range(A.rows):
            column = fma(A[i, j], B[i, j], column)
        total += column
    return total


@piece
def magnitude(A: Matrix) -> Pack:
    """The sum of the absolute entries. Squares could underflow."""
    if A.lanes == 1:
        return filled(A, sum_columns(A, None))
    total = filled(A, 0.0)
    for j in range(A.columns):
        column = filled(A, 0.0)
        for i in range(A.rows):
            column += abs(A[i, j])
        total += column
    return total


@piece
def _subtract_outer(out: Matrix, column: Matrix, row: Matrix) -> None:
    """out ← out − column · row."""
    if out.lanes == 1 and out.columns > 1:
        subtract_rows(out, column, row)
    elif out.columns == 1:
        known = row[0, 0] * -1.0
        for i in range(out.rows):
            out[i, 0] = fma(column[i, 0], known, out[i, 0])
    else:
        for i in range(out.rows):
            weight = column[i, 0] * -1.0
            for j in range(out.columns):
                out[i, j] = fma(weight, row[0, j], out[i, j])


@piece
def _swap(A: Matrix, k: int, pivot: Pack) -> None:
    """Exchange row k with the row that `pivot` names in each lane."""
    left = pivot > k
    while any_lane(left):
        i = k
        for lane in range(A.lanes):
            i = int(pivot[lane]) if left[lane] else i
        these = left * (abs(pivot - i) < 0.5)
        for j in range(A.columns):
            upper, lower = A[k, j], A[i, j]
            A[k, j], A[i, j] = where(these, lower, upper), where(these, upper, lower)
        left -= these


@piece
def _pivot(A: Matrix, k: int) -> Pack:
    """The row of the largest entry in column k. A swap must gain a factor of two."""
    largest, pivot = 2.0 * abs(A[k, k]), filled(A, k)
    for i in range(k + 1, A.rows):
        larger = abs(A[i, k]) > largest
        if any_lane(larger):
            largest, pivot = where(larger, abs(A[i, k]), largest), where(larger, i, pivot)
    return pivot


@piece
def factorise(A: Matrix, pivots: Matrix) -> None:
    """A ← its LU factors, with 1/Uₖₖ on the diagonal. Each lane picks its own pivots.

    A large A is taken eight columns at a time, so that most of the work is one product.
    """
    n = A.rows
    width = n if n <= 24 else 8
    for first in range(0, n, width):
        end = min(first + width, n)
        for k in range(first, end):
            pivots[0, k] = _pivot(A, k)
            _swap(A, k, pivots[0, k])
            A[k, k] = inverse = 1.0 / A[k, k]
            for i in range(k + 1, n):
                A[i, k] *= inverse
            _subtract_outer(A[k + 1 :, k + 1 : end], A[k + 1 :, k:], A[k:, k + 1 :])
        if end < n:
            for k in range(first, end):
                _subtract_outer(A[k + 1 : end, end:], A[k + 1 :, k:], A[k:, end:])
            upper = A[first:end, end:]
            scale(upper, filled(A, -1.0), upper)
            add_product(A[end:, end:], A[end:, first:end], upper)
            scale(upper, filled(A, -1.0), upper)


@piece
def solve(X: Matrix, LU: Matrix, pivots: Matrix) -> None:
    """X ← A⁻¹X, from the factors of A."""
    n = LU.rows
    for k in range(n):
        _swap(X, k, pivots[0, k])
    for k in range(n):
        _subtract_outer(X[k + 1 :, :], LU[k + 1 :, k:], X[k:, :])
    for k in range(n - 1, -1, -1):
        for j in range(X.columns):
            X[k, j] *= LU[k, k]
        _subtract_outer(X[:k, :], LU[:k, k:], X[k:, :])


@piece
def solve_transposed(x: Matrix, LU: Matrix, pivots: Matrix) -> None:
    """x ← A⁻ᵀx for one column, from the same factors."""
    n = LU.rows
    for k in range(n):
        x[k, 0] *= LU[k, k]
        _subtract_outer(x[k + 1 :, :], LU.T[k + 1 :, k:], x[k:, :])
    for k in range(n - 1, -1, -1):
        _subtract_outer(x[:k, :], LU.T[:k, k:], x[k:, :])
    for k in range(n - 1, -1, -1):
        _swap(x, k, pivots[0, k])


@piece
def load(out: Matrix, lane: int, table: np.ndarray, row: int) -> None:
    """Fill one lane of a whole matrix, not of a view, from a row of `table`."""
    for k in range(out.rows * out.columns):
        out.address[k * out.lanes + lane] = table[row, k]


@piece
def store(table: np.ndarray, row: int, A: Matrix, lane: int) -> None:
    """Write one lane of a whole matrix to the start of a row of `table`."""
    for k in range(A.rows * A.columns):
        table[row, k] = A.address[k * A.lanes + lane]


@piece
def load_all(out: Matrix, table: np.ndarray, first: int) -> None:
    """Fill every lane, from the rows of `table` that start at `first`. The last one may repeat."""
    size, lanes = out.rows * out.columns, out.lanes
    if 1 < lanes <= min(size, len(table) - first):
        for k in range(0, size, lanes):
            exchange(out, min(k, size - lanes), table, first, True)
    else:
        for lane in range(lanes):
            load(out, lane, table, min(first + lane, len(table) - 1))


@piece
def store_all(table: np.ndarray, first: int, A: Matrix) -> None:
    """Write every lane that has a row."""
    size, lanes = A.rows * A.columns, A.lanes
    if 1 < lanes <= min(size, len(table) - first):
        for k in range(0, size, lanes):
            exchange(A, min(k, size - lanes), table, first, False)
    else:
        for lane in range(min(lanes, len(table) - first)):
            store(table, first + lane, A, lane)
