"""Calls from compiled code to SciPy's BLAS and LAPACK.

The routines are linked by name and not by address, so that the callers can be cached.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic


def _routine(library: str, name: str, result: Any = types.none) -> Any:
    """Bind a routine that takes one tuple: flags as letters, numbers, arrays and addresses."""
    symbol = f"deepo_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def reference(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            value = context.make_array(kind)(context, builder, value).data
        elif isinstance(kind, types.Integer):  # a letter is its code, read from the low byte
            value = cgutils.alloca_once_value(builder, builder.trunc(value, ir.IntType(32)))
        elif isinstance(kind, types.Float):
            value = cgutils.alloca_once_value(builder, value)
        return builder.bitcast(value, cgutils.voidptr_t)

    @intrinsic
    def call(typing: Any, arguments: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(arguments, cgutils.unpack_tuple(builder, values[0]), strict=True)
            pointers = [reference(context, builder, *pair) for pair in pairs]
            returned = ir.VoidType() if result is types.none else context.get_value_type(result)
            kind = ir.FunctionType(returned, [cgutils.voidptr_t] * len(pointers))
            routine = cgutils.get_or_insert_function(builder.module, kind, symbol)
            value = builder.call(routine, pointers)
            return context.get_dummy_value() if result is types.none else value

        return result(arguments), lower

    return call


NO, TRANSPOSE, SCALE, VECTORS = map(ord, "NTSV")

dasum = _routine("blas", "dasum", types.float64)
ddot = _routine("blas", "ddot", types.float64)
dgemm = _routine("blas", "dgemm")
zgebal = _routine("lapack", "zgebal")
zgees = _routine("lapack", "zgees")
