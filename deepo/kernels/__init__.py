"""The mathematics that is compiled: `lyapunov`, `schur`, `evaluation`, `iteration` and `recursion`.

These can be read without `machine`, which runs them on several systems at once. Its words are:

    w.P                      a matrix in the workspace; A.T and A[:, :n] are views of A
    product(out, A, B)       out ← AB. Such operations put their result in the first argument.
    A[i, j]                  a Pack: one number for each system, or "lane"
    a < b                    1 or 0 in each lane, so that a * b is "and", and a + b is "or"
    where(test, yes, no)     chooses in each lane, and any_lane(test) asks them all
    @piece, @kernel          a function that kernels call, and one that Python calls
"""

from deepo.kernels.machine.cache import import_kernels

import_kernels()
