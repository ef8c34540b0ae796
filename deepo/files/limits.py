"""How large a user's file may be, and one message for a file that cannot be read."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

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
            f"{path} holds {size / 2**30:.1f} GiB or more, above the limit of "
            f"{LARGEST_FILE >> 30} GiB. Keep only the rows and columns that you need."
        )


def check_archive(path: Path) -> int:
    """Return the unpacked size."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    check_size(path, size)
    return size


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
