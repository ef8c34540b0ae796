"""The operations of `algebra` that BLAS does faster, for matrices with a single lane."""

from deepo.kernels.machine.compiler import piece
from deepo.kernels.machine.fortran import NO, TRANSPOSE, dasum, ddot, dgemm
from deepo.kernels.machine.lanes import Matrix

_STRIP = 32  # rows of a symmetric product in one call
_LINE = 8  # numbers in a cache line


@piece
def _operand(A: Matrix) -> tuple[int, int]:
    """The flag and the leading dimension with which column-major BLAS sees Aᵀ."""
    if A.column_stride > A.row_stride:
        return TRANSPOSE, A.column_stride // 8
    return NO, max(A.row_stride // 8, A.columns)


@piece
def _gemm(out: Matrix, A: Matrix, B: Matrix, add: bool) -> None:
    (a_flag, a_lead), (b_flag, b_lead) = _operand(A), _operand(B)
    sizes = (b_flag, a_flag, out.columns, out.rows, A.columns)  # of outᵀ = BᵀAᵀ
    factors = (1.0, B.address, b_lead, A.address, a_lead)
    result = (1.0 * add, out.address, out.row_stride // 8)
    dgemm(sizes + factors + result)


@piece
def multiply(out: Matrix, A: Matrix, B: Matrix, add: bool, symmetric: bool) -> None:
    n = out.rows
    strip = _STRIP if symmetric else n
    for top in range(0, n, strip):
        _gemm(out[top : top + strip, top:], A[top : top + strip, :], B[:, top:], add)
    if symmetric:
        for left in range(0, n, _LINE):
            for i in range(left + 1, n):
                for j in range(left, min(i, left + _LINE)):
                    out[i, j] = out[j, i]


@piece
def inner(A: Matrix, B: Matrix) -> float:
    total = 0.0
    for i in range(A.rows):
        a, b = A[i:, :], B[i:, :]
        total += ddot((A.columns, a.address, a.column_stride // 8, b.address, b.column_stride // 8))
    return total


@piece
def magnitude(A: Matrix) -> float:
    return dasum((A.rows * A.columns, A.address, 1))
