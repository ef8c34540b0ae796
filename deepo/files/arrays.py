"""Named arrays from .npz and MATLAB files, within limits that are checked before unpacking."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from deepo.problem.checks import InputError

LARGEST_FILE = 2**30  # bytes, packed or unpacked
MOST_SIGNALS = 512  # states and inputs together


def check_file(path: Path) -> None:
    if not path.is_file():
        reason = "is not a regular file" if path.exists() else "does not exist"
        raise InputError(f"{path} {reason}.")
    check_size(path, path.stat().st_size)
    if path.stat().st_size == 0:
        raise InputError(f"{path} is empty.")


def check_size(path: Path, size: int) -> None:
    if size > LARGEST_FILE:
        raise InputError(
            f"{path} holds {size / 2**30:.1f} GiB, above the limit of {LARGEST_FILE >> 30} GiB. "
            "Keep only the rows and columns that you need."
        )


def check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        check_size(path, sum(member.file_size for member in archive.infolist()))


def check_dimension(signals: int) -> None:
    if signals > MOST_SIGNALS:
        raise InputError(f"{signals} states and inputs are above the limit of {MOST_SIGNALS}.")


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file into one message."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} cannot be read as {kind}: {error}") from None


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
        return arrays


def read_mat(path: Path) -> dict[str, Any]:
    """The fields of a struct are offered beside the variables."""
    with reading(path, "a MATLAB file"):
        if scipy.io.matlab.matfile_version(path)[0] == 2:
            raise InputError(f"{path} is a MATLAB v7.3 file. Save it again with save(..., '-v7').")
        check_size(path, sum(8 * math.prod(shape) for _, shape, _ in scipy.io.whosmat(path)))
        variables = scipy.io.loadmat(path)
    arrays = {name: value for name, value in variables.items() if not name.startswith("__")}
    for name, value in list(arrays.items()):
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            del arrays[name]
            for field in value.dtype.names:
                arrays[f"{name}.{field}" if field in arrays else field] = value[field].item()
    return arrays


READERS = {".npz": read_npz, ".mat": read_mat}
