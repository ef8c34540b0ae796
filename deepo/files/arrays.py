"""Named arrays from NumPy and MATLAB files, within limits that are checked before unpacking."""

import math
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy

from deepo.files.limits import check_archive, check_size, reading
from deepo.problem.checks import InputError

_MAT_HEADER, _COMPRESSED = 128, 15
_BLOCK = 2**14  # packed bytes, which unpack to at most a thousand times as many
_MOST_MEMBERS = 512  # of a cell or struct array that are offered by name


def read_npz(path: Path) -> dict[str, Any]:
    """An array of Python objects would need unpickling, so it comes back as None."""
    with reading(path, "a .npz file"):
        check_archive(path)
        arrays: dict[str, Any] = {}
        with np.load(path, allow_pickle=False) as archive:
            for name in archive.files:
                try:
                    arrays[name] = archive[name]
                except ValueError:
                    arrays[name] = None
        return _with_fields(arrays)


def read_npy(path: Path) -> dict[str, Any]:
    """A record array has names. A matrix has its columns by number, from 1."""
    with reading(path, "a .npy file"):
        array = np.array(np.load(path, mmap_mode="r"))  # which checks the declared size first
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}
    if array.ndim != 2:
        raise InputError(f"{path} must hold a matrix, but has shape {array.shape}.")
    columns = array.T if len(array) >= array.shape[1] else array
    return {str(number): column for number, column in enumerate(columns, 1)}


def read_mat(path: Path) -> dict[str, Any]:
    """MATLAB's own objects, such as an `ss` or a `table`, cannot be read and are passed over."""
    with reading(path, "a MATLAB file"):
        version = scipy.io.matlab.matfile_version(path)[0]
        if version == 2:
            raise InputError(f"{path} is a MATLAB v7.3 file. Save it again with save(..., '-v7').")
        if version == 1:
            with path.open("rb") as file:
                for size in _unpacked_sizes(file):
                    check_size(path, size)
        variables = scipy.io.loadmat(path)
    return _with_fields(
        {
            name: value
            for name, value in variables.items()
            if not name.startswith("__") and not isinstance(value, scipy.io.matlab.MatlabOpaque)
        }
    )


def _unpacked_sizes(file: BinaryIO) -> Iterator[int]:
    """Running totals: of what a variable declares, which is quick, and then of what it has."""
    order = "<" if file.read(_MAT_HEADER).endswith(b"IM") else ">"
    total = 0
    while len(tag := file.read(8)) == 8:
        kind, length = struct.unpack(f"{order}II", tag)
        end, stream, head = file.tell() + length, zlib.decompressobj(), b""
        while kind == _COMPRESSED and (block := file.read(min(_BLOCK, end - file.tell()))):
            part = stream.decompress(block)
            if not head and len(head := part[:8]) == 8:
                yield total + struct.unpack(f"{order}II", head)[1]
            yield (total := total + len(part))
        total += length * (kind != _COMPRESSED)
        file.seek(end)


def _with_fields(variables: dict[str, Any]) -> dict[str, Any]:
    """Name each array by its path, such as out.signals[1].values, and by each unique end."""
    leaves = {
        path: leaf for name, value in variables.items() for path, leaf in _leaves(name, value)
    }
    ends = {
        path: [path.split(".", cut)[-1] for cut in range(1, path.count(".") + 1)]
        for path in leaves
        if path not in variables
    }
    uses = Counter(end for found in ends.values() for end in found)
    short = {end: leaves[path] for path, found in ends.items() for end in found if uses[end] == 1}
    return leaves | {end: leaf for end, leaf in short.items() if end not in leaves}


def _leaves(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, np.ndarray) or isinstance(value, scipy.io.matlab.MatlabOpaque):
        yield path, None if isinstance(value, np.ndarray) else value
    elif value.dtype.hasobject and 1 < value.size <= _MOST_MEMBERS:
        for k in range(value.size):
            yield from _leaves(f"{path}[{k}]", value.ravel(order="F")[k : k + 1])
    elif value.dtype.names:
        for name in value.dtype.names:
            yield from _leaves(f"{path}.{name}", value[name])
    elif value.dtype.hasobject:
        yield from _leaves(path, value.item() if value.size == 1 else None)
    else:
        yield path, value


def check_as_floats(path: Path, *values: Any) -> None:
    """A sparse matrix, or one of bytes, takes more room once it is used."""
    check_size(path, sum(8 * math.prod(getattr(value, "shape", ())) for value in values))


READERS = {".npy": read_npy, ".npz": read_npz, ".mat": read_mat}
