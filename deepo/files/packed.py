"""Unpack a compressed file, within the limit on size."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from deepo.files import limits
from deepo.problem.checks import InputError

_OPENERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Yield the file that `path` holds, or `path` itself. Errors speak of `path`."""
    suffix = path.suffix.lower()
    if suffix not in (*_OPENERS, ".zip"):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="deepo-") as folder:
        with limits.reading(path, f"a {suffix} file"), ExitStack() as stack:
            if suffix == ".zip":
                archive = stack.enter_context(zipfile.ZipFile(path))
                source = archive.open(name := _only_member(path, archive))
            else:
                source, name = _OPENERS[suffix](path), path.stem
            plain = Path(folder, f"log{PurePosixPath(name).suffix}")
            with source, plain.open("wb") as file:
                while block := source.read(2**20):
                    limits.check_size(path, file.tell() + len(block))
                    file.write(block)
        try:
            limits.check_file(plain)
            yield plain
        except InputError as error:
            raise InputError(str(error).replace(str(plain), str(path))) from None


def _only_member(path: Path, archive: zipfile.ZipFile) -> str:
    """macOS adds hidden files of its own."""
    names = [each.filename for each in archive.infolist() if not each.is_dir()]
    names = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    if len(names) != 1:
        raise InputError(
            f"{path} holds {len(names)} files, and not one. Unpack it, and pass the logs: "
            f"{', '.join(names[:10])}"
        )
    return names[0]
