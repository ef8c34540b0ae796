"""Where machine code is kept between processes.

numba's own cache watches only the file of an entry point, so it would serve stale code after an
edit to a callee. It is also keyed on paths and times, so every clone would compile again. This one
is keyed on the kernels' code as it was imported. No trouble with it ever stops a run.
"""

import contextlib
import hashlib
import importlib
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from filelock import FileLock
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

from deepo.digests import digest, file_digest

_SUM = 32  # bytes of the checksum at the start of a file
_HARMLESS = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_DISABLE_JIT")  # change no machine code
_KERNELS = Path(__file__).parents[1]
_digest: str | None = None


def import_kernels() -> None:
    """Import every kernel now. If a file changes meanwhile, the process does without the cache."""
    global _digest
    files = sorted(_KERNELS.rglob("[!_]*.py"))
    names = [
        ".".join(file.relative_to(_KERNELS.parents[1]).with_suffix("").parts) for file in files
    ]

    def states() -> list[tuple[int, int]]:
        return [(found.st_mtime_ns, found.st_size) for found in map(Path.stat, files)]

    before = states()
    for name in names:
        importlib.import_module(name)
    code = [file_digest(file) for file in files]
    if files and states() == before:
        _digest = digest(code, sys.version_info[:2], numba.__version__, llvmlite.__version__)


class Cache(NullCache):
    """One compiled function, in the form that numba's dispatchers use."""

    def __init__(self, name: str) -> None:
        settings = {
            k: v for k, v in os.environ.items() if k.startswith("NUMBA_") and k not in _HARMLESS
        }
        machine = cpu_target.target_context.codegen().magic_tuple(), sorted(settings.items())
        file = f"{name}-{digest(machine)}"
        folder = _folder()
        self._file = folder / file if folder else None

    @contextlib.contextmanager
    def turn(self) -> Iterator[None]:
        """Processes that start together take turns, so that one compiles and the others load."""
        with contextlib.ExitStack() as stack:
            if self._file:
                with contextlib.suppress(OSError, NotImplementedError):
                    stack.enter_context(FileLock(self._file.with_suffix(".lock"), timeout=300))
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with contextlib.suppress(Exception):
            stored = self._file.read_bytes() if self._file else b""
            if hashlib.sha256(stored[_SUM:]).digest() == stored[:_SUM]:
                return CompileResult._rebuild(context, *pickle.loads(stored[_SUM:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._file:
            body, temporary = (
                serialize.dumps(compiled._reduce()),
                self._file.with_suffix(f".{uuid.uuid4().hex}"),
            )
            with contextlib.suppress(OSError):
                try:
                    temporary.write_bytes(hashlib.sha256(body).digest() + body)
                    temporary.replace(self._file)
                finally:
                    temporary.unlink(missing_ok=True)


def _folder() -> Path | None:
    for root in (os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir()):
        if root and _digest:
            with contextlib.suppress(OSError):
                (folder := Path(root, "deepo", _digest)).mkdir(parents=True, exist_ok=True)
                if os.access(folder, os.W_OK):
                    return folder
    return None
