"""How kernels are compiled."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numba
from llvmlite import binding
from numba import types
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags, compile_extra
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from deepo.kernels.machine.cache import Cache

# Argument types of the entry points.
TABLE_IN = types.Array(types.float64, 2, "C", readonly=True)
ROW, TABLE, CUBE = types.float64[::1], types.float64[:, ::1], types.float64[:, :, ::1]
NUMBER, INTEGER, FLAG, CODES = types.float64, types.int64, types.boolean, types.int8[::1]
ADDRESS = types.CPointer(types.float64)
at_address = numba.carray

Function = TypeVar("Function", bound=Callable[..., Any])
ROUTINES: list[Callable[[], Any]] = []
_COMPILING = threading.RLock()


class _Unoptimised(JITCodeLibrary):
    """Code that is only ever linked into a caller.

    numba would optimise and assemble a function again at each level of the call tree, which
    doubles the compile time. This leaves both to the entry point.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def declare(operation: Any, infer: Callable[..., Any]) -> None:
    """Tell numba the result type of `operation`; `infer` gives None for foreign arguments."""

    class Template(AbstractTemplate):
        key = staticmethod(operation)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            arguments = [types.unliteral(argument) for argument in arguments]
            result = infer(*arguments)
            return None if result is None else result(*arguments)

    infer_global(operation, types.Function(Template))


def piece(function: Function) -> Function:
    """Let kernels call `function`, which may not allocate. Python cannot call it."""

    @functools.cache
    def compiled(*kinds: Any) -> Any:
        flags = Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.error_model = "numpy"
        # Inlining carries fixed sizes into the loops, where LLVM unrolls them.
        flags.forceinline = any(getattr(kind, "fixed", False) for kind in kinds)
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _Unoptimised(target.codegen(), function.__qualname__)
        return compile_extra(typing, target, function, kinds, None, flags, {}, library)

    declare(function, lambda *kinds: compiled(*kinds).signature.return_type)

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        callee = compiled(*signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal_no_propagate(builder, callee.fndesc, signature, values)[1]

    return function


@contextlib.contextmanager
def _compiling(cache: Cache) -> Iterator[None]:
    """Kernels cannot run as Python, so NUMBA_DISABLE_JIT holds only for the user's own code."""
    with _COMPILING, cache.turn():
        disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled


def build(
    function: Callable[..., Any], signature: Any, variant: str = "plain", **options: Any
) -> Any:
    """Compile `function` for one signature, or load it from the cache."""
    cache = Cache(f"{function.__name__}-{variant}")
    with _compiling(cache):
        compiled = numba.njit(error_model="numpy", **options)(function)
        compiled._cache = cache
        compiled.compile(signature)
    compiled.disable_compile()
    return compiled


def routine(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function once for all kernels, which call it by name. It may allocate."""

    def declared(function: Callable[..., Any]) -> Any:
        symbol = f"deepo_{function.__name__}"

        @functools.cache
        def link() -> Any:
            compiled = CFunc(
                function, (signature.args, signature.return_type), {}, {"error_model": "numpy"}
            )
            compiled._cache = Cache(function.__name__)
            with _compiling(compiled._cache):
                compiled.compile()
            binding.add_symbol(symbol, compiled.address)
            return compiled

        ROUTINES.append(link)
        return types.ExternalFunction(symbol, signature)

    return declared
