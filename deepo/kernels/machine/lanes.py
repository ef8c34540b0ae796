"""Two numba types that hold one number, or one matrix, for each of several systems.

A `Pack` is a SIMD vector with one *lane* a system. Arithmetic acts on all lanes at once, and a
comparison gives 1.0 or 0.0 in each. A `Matrix` is a strided view of packs:

    A[i, j]          a pack                   A[:, :n], A.T     views
    A[i, j, lane]    one system's entry       A.rows, A.columns, A.lanes

Nothing is reordered or fused behind the source's back, so results do not depend on the lane count
or on what the compiler inlines.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_builtin, lower_getattr_generic, models, register_model

from deepo.kernels.machine.compiler import declare

# These exist only inside compiled code; the names are for annotations.
Pack: TypeAlias = Any
Matrix: TypeAlias = Any

_FIELDS = ("address", "rows", "columns", "row_stride", "column_stride")  # strides in bytes
_INT, _DOUBLE = ir.IntType(64), ir.DoubleType()


class PackType(types.Type):
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(f"Pack{lanes}")


class MatrixType(types.Type):
    def __init__(self, lanes: int, fixed: bool) -> None:
        self.lanes, self.fixed = lanes, fixed  # fixed: the workspace's sizes are constants
        super().__init__(f"Matrix{lanes}{'Fixed' * fixed}")


@register_model(PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: PackType) -> None:
        super().__init__(manager, pack, ir.VectorType(_DOUBLE, pack.lanes))


@register_model(MatrixType)
class _MatrixModel(models.StructModel):
    def __init__(self, manager: Any, matrix: MatrixType) -> None:
        members = [("address", types.voidptr), *((name, types.int64) for name in _FIELDS[1:])]
        super().__init__(manager, matrix, members)


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: int) -> Any:
    """Copy a plain number to every lane. A pack passes through."""
    if isinstance(kind, PackType):
        return value
    number = context.cast(builder, value, kind, types.float64)
    vector = ir.VectorType(_DOUBLE, lanes)(None)
    for lane in range(lanes):
        vector = builder.insert_element(vector, number, _INT(lane))
    return vector


def _lanewise(operations: list[Any], arity: int, emit: Callable[..., Any]) -> None:
    """Define operations on packs, and on packs mixed with plain numbers."""

    def infer(*kinds: Any) -> PackType | None:
        return next((kind for kind in kinds if isinstance(kind, PackType)), None)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = signature.return_type.lanes
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair, lanes) for pair in pairs))

    mixed = [(PackType, types.Number), (types.Number, PackType)] if arity == 2 else []
    for operation in operations:
        declare(operation, infer)
        for kinds in [(PackType,) * arity, *mixed]:
            lower_builtin(operation, *kinds)(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, *values: getattr(builder, instruction)(*values)


def _comparison(relation: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(relation, a, b), a.type)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        kind, symbol = ir.FunctionType(vector, [vector] * len(values)), f"{name}.v{vector.count}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), values)

    return emit


def fma(a: Pack, b: Pack, c: Pack) -> Pack:
    """a·b + c, in one instruction where the processor has it."""
    return a * b + c


_lanewise([operator.add, operator.iadd], 2, _arithmetic("fadd"))
_lanewise([operator.sub, operator.isub], 2, _arithmetic("fsub"))
_lanewise([operator.mul, operator.imul], 2, _arithmetic("fmul"))
_lanewise([operator.truediv], 2, _arithmetic("fdiv"))
_lanewise([operator.lt], 2, _comparison("<"))
_lanewise([operator.le], 2, _comparison("<="))
_lanewise([operator.gt], 2, _comparison(">"))
_lanewise([abs], 1, _llvm("llvm.fabs"))
_lanewise([fma], 3, _llvm("llvm.fmuladd"))


@intrinsic
def filled(typing: Any, like: Any, number: Any) -> Any:
    """`filled(A, 0.0)` is a pack of zeros with as many lanes as A."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[1], number, like.lanes)

    return PackType(like.lanes)(like, number), lower


@intrinsic
def first_lanes(typing: Any, like: Any, count: Any) -> Any:
    """A pack that is 1 in its first `count` lanes, and 0 in the others."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = ir.VectorType(_DOUBLE, like.lanes)([float(k) for k in range(like.lanes)])
        return _comparison("<")(
            builder, places, _spread(context, builder, values[1], count, like.lanes)
        )

    return PackType(like.lanes)(like, count), lower


@intrinsic
def where(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """Choose `yes` in the lanes where `condition` is not zero, and `no` in the others."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        flags, a, b = (_spread(context, builder, *pair, condition.lanes) for pair in pairs)
        return builder.select(builder.fcmp_ordered("!=", flags, flags.type(None)), a, b)

    return condition(condition, yes, no), lower


@intrinsic
def any_lane(typing: Any, condition: Any) -> Any:
    """Tell whether `condition` is other than zero in some lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.fcmp_ordered("!=", values[0], values[0].type(None))
        bits = builder.bitcast(flags, ir.IntType(condition.lanes))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(condition), lower


@infer_getattr
class _MatrixAttributes(AttributeTemplate):
    key = MatrixType

    def generic_resolve(self, matrix: MatrixType, name: str) -> Any:
        integers = dict.fromkeys((*_FIELDS, "lanes"), types.int64)
        return (integers | {"T": matrix, "address": types.CPointer(types.float64)}).get(name)


@lower_getattr_generic(MatrixType)
def _matrix_attribute(context: Any, builder: Any, kind: MatrixType, matrix: Any, name: str) -> Any:
    if name == "lanes":
        return _INT(kind.lanes)
    fields = cgutils.unpack_tuple(builder, matrix, len(_FIELDS))
    if name == "address":
        return builder.bitcast(fields[0], _DOUBLE.as_pointer())
    if name == "T":
        return cgutils.make_anonymous_struct(builder, [fields[k] for k in (0, 2, 1, 4, 3)])
    return fields[_FIELDS.index(name)]


def _item_type(container: Any, index: Any) -> Any:
    if isinstance(container, PackType):
        return types.float64
    if not isinstance(container, MatrixType):
        return None
    if isinstance(index[0], types.SliceType):
        return container
    return PackType(container.lanes) if len(index) == 2 else types.float64


def _address(builder: Any, matrix: Any, i: Any, j: Any) -> Any:
    base, _, _, down, across = cgutils.unpack_tuple(builder, matrix, len(_FIELDS))
    offset = builder.add(builder.mul(i, down), builder.mul(j, across))
    return builder.gep(base, [offset], inbounds=True)


def _entry(builder: Any, kind: MatrixType, matrix: Any, index: Any) -> Any:
    """Point at the pack `matrix[i, j]`, or at the number `matrix[i, j, lane]`."""
    i, j, *lane = cgutils.unpack_tuple(builder, index)
    address = _address(builder, matrix, i, j)
    if lane:
        return builder.gep(builder.bitcast(address, _DOUBLE.as_pointer()), lane)
    return builder.bitcast(address, ir.VectorType(_DOUBLE, kind.lanes).as_pointer())


def _view(builder: Any, matrix: Any, index: Any) -> Any:
    """Slice a matrix. Bounds count from the start, and there is no step."""
    _, *shape, down, across = cgutils.unpack_tuple(builder, matrix, len(_FIELDS))
    starts, sizes = [], []
    for cut, size in zip(cgutils.unpack_tuple(builder, index, 2), shape, strict=True):
        start, stop = cgutils.unpack_tuple(builder, cut, 2)
        stop = builder.select(builder.icmp_signed("<", stop, size), stop, size)
        starts.append(start)
        sizes.append(builder.sub(stop, start))
    corner = _address(builder, matrix, *starts)
    return cgutils.make_anonymous_struct(builder, [corner, *sizes, down, across])


declare(operator.getitem, _item_type)
declare(operator.setitem, lambda A, *_: types.none if isinstance(A, MatrixType) else None)


@lower_builtin(operator.getitem, PackType, types.Integer)
def _get_lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_element(*values)


@lower_builtin(operator.getitem, MatrixType, types.BaseTuple)
def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if isinstance(signature.return_type, MatrixType):
        return _view(builder, *values)
    return builder.load(_entry(builder, signature.args[0], *values), align=8)


@lower_builtin(operator.setitem, MatrixType, types.BaseTuple, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (kind, index_kind, value_kind), (matrix, index, value) = signature.args, values
    if len(index_kind) == 2:
        value = _spread(context, builder, value, value_kind, kind.lanes)
    else:
        value = context.cast(builder, value, value_kind, types.float64)
    builder.store(value, _entry(builder, kind, matrix, index), align=8)
    return context.get_dummy_value()
