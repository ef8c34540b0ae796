"""Calls from compiled code to SciPy's LAPACK.

The routines are linked by name and not by address, so that the callers can be cached.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic


def _routine(name: str) -> Any:
    """Bind a routine that takes one tuple: flags as letters, numbers, arrays and addresses."""
    symbol = f"deepo_{name}"
    binding.add_symbol(symbol, get_cython_function_address("scipy.linalg.cython_lapack", name))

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
            kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
            routine = cgutils.get_or_insert_function(builder.module, kind, symbol)
            builder.call(routine, pointers)
            return context.get_dummy_value()

        return types.none(arguments), lower

    return call


NO, SCALE, VECTORS = map(ord, "NSV")

zgebal = _routine("zgebal")
zgees = _routine("zgees")
