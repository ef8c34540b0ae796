"""The memory that a kernel works in, and the door from Python to a kernel."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox

from deepo.kernels import schur
from deepo.kernels.compiler import build
from deepo.kernels.lanes import Matrix, MatrixType

LARGEST_IN_LANES = 24  # above this many states, BLAS on one system at a time is faster


def lane_count(n: int, systems: int) -> int:
    """Choose how many systems of n states to work on at once. One lane means BLAS."""
    if n > LARGEST_IN_LANES:
        return 1
    return 8 if systems > 4 else 4


def matrices(**shapes: tuple[int, int]) -> np.dtype:
    """Describe a record of named matrices that lie one after another."""
    return np.dtype([(name, np.float64, shape) for name, shape in shapes.items()])


def as_table(records: np.ndarray) -> np.ndarray:
    """View an array of such records as one row of numbers each."""
    return records.view(np.float64).reshape(len(records), -1)


class WorkspaceType(types.Type):
    def __init__(self, lanes: int, names: tuple[str, ...]) -> None:
        self.lanes, self.names = lanes, names
        super().__init__(f"Workspace{lanes}x{len(names)}")

    @property
    def key(self) -> Any:
        return self.lanes, self.names


@functools.lru_cache(maxsize=256)
def _lay_out(lanes: int, groups: tuple[tuple[str, np.dtype], ...]) -> tuple[Any, np.ndarray, int]:
    pack, size, table = 8 * lanes, 0, {}
    for group, record in groups:
        table[group] = (size, 1, record.itemsize // 8, 0, pack)
        for name, (field, offset, *_) in (record.fields or {}).items():
            rows, columns = field.shape
            table[name] = (size + offset * lanes, rows, columns, columns * pack, pack)
        size += record.itemsize * lanes
    return WorkspaceType(lanes, tuple(table)), np.array(list(table.values()), np.int64), size


class Workspace:
    """Named matrices for `lanes` systems. In a kernel, `w.F` is the `Matrix` called F.

    Each keyword gives a group of `matrices`. A group can also be reached by its own name, as one
    long row, so that a system is moved in or out with a single copy.
    """

    def __init__(self, lanes: int, **groups: np.dtype) -> None:
        self._numba_type_, table, size = _lay_out(lanes, tuple(groups.items()))
        self._memory = np.zeros(size + 64, np.uint8)
        start = self._memory.ctypes.data
        self._table = table.copy()
        self._table[:, 0] += start + -start % 64  # aligned to a cache line
        self._address = self._table.ctypes.data

    def __getattr__(self, name: str) -> Matrix:
        raise AttributeError(f"{name!r}: a workspace's matrices exist only in compiled code")

    def __reduce__(self) -> Any:
        raise TypeError("a workspace holds addresses, so it cannot be copied or pickled")


register_model(WorkspaceType)(models.OpaqueModel)


@unbox(WorkspaceType)
def _unbox(kind: WorkspaceType, workspace: Any, c: Any) -> NativeValue:
    number = c.pyapi.object_getattr_string(workspace, "_address")
    address = c.pyapi.long_as_voidptr(number)
    c.pyapi.decref(number)
    return NativeValue(address)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = WorkspaceType

    def generic_resolve(self, kind: WorkspaceType, name: str) -> MatrixType | None:
        return MatrixType(kind.lanes) if name in kind.names else None


@lower_getattr_generic(WorkspaceType)
def _attribute(context: Any, builder: Any, kind: WorkspaceType, table: Any, name: str) -> Any:
    row = context.get_value_type(MatrixType(kind.lanes)).as_pointer()
    position = ir.IntType(64)(kind.names.index(name))
    return builder.load(builder.gep(builder.bitcast(table, row), [position]))


class Kernel:
    """A function of a workspace and further arguments, compiled once for each lane count."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._function, self._arguments = function, arguments
        self._compiled: dict[int, Any] = {}

    def compiled_for(self, w: Workspace) -> Any:
        kind = w._numba_type_
        if kind.lanes not in self._compiled:
            schur.link()
            self._compiled[kind.lanes] = build(
                self._function,
                [(kind, *self._arguments)],
                f"lanes{kind.lanes}",
                nogil=True,
                _nrt=False,
                no_cfunc_wrapper=True,
            )
        return self._compiled[kind.lanes]

    def __call__(self, w: Workspace, *arguments: Any) -> Any:
        return self.compiled_for(w)(w, *arguments)


def kernel(*arguments: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Make a `Kernel`, given the numba types of the arguments that follow the workspace."""
    return lambda function: Kernel(function, arguments)
