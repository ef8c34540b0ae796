"""How kernels are compiled, and where the machine code is kept."""

import functools
import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from filelock import FileLock
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags, compile_extra
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

# Argument types of the entry points.
TABLE_IN = types.Array(types.float64, 2, "C", readonly=True)
TABLE = types.float64[:, ::1]

Function = TypeVar("Function", bound=Callable[..., Any])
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


@functools.cache
def _cache_folder() -> Path | None:
    """Find a writable folder that is named after the text of every kernel.

    numba's own cache watches only the file of the entry point, and so would serve stale code
    after an edit to a callee.
    """
    sources = sorted(Path(__file__).parent.glob("*.py"))
    text = b"".join(source.read_bytes() for source in sources)
    name = hashlib.sha256(text + numba.__version__.encode()).hexdigest()[:16]
    for root in (os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir()):
        if root:
            folder = Path(root, "deepo", name)
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return folder
    return None


def build(
    function: Callable[..., Any],
    signature: Any,
    variant: str = "plain",
    decorator: Callable[..., Any] = numba.njit,
    **options: Any,
) -> Any:
    """Compile `function` for one signature, or load it from the cache.

    Processes that start together take turns, so that one compiles and the others load. Each
    variant has its own folder and lock.
    """
    folder = _cache_folder()
    if folder is None:
        return decorator(signature, error_model="numpy", **options)(function)
    folder /= f"{function.__name__}-{variant}"
    with _COMPILING, FileLock(folder.with_suffix(".lock")):
        configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            return decorator(signature, cache=True, error_model="numpy", **options)(function)
        finally:
            numba.config.CACHE_DIR = configured
