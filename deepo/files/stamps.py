"""A mark inside each result that tells what made it, so that no record beside it is needed."""

import functools
import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from deepo.digests import digest

KEY = b"deepo-stamp"  # in Parquet metadata
_STAMP = re.compile(rb"deepo-stamp:(\w{12}):(\w{12})")


def stamp(recipe: str, inputs: Sequence[Path]) -> str:
    """`recipe` is a digest of the settings and code behind a result, which read `inputs`."""
    contents = (_content(path, path.stat().st_mtime_ns) for path in inputs)
    return f"deepo-stamp:{recipe}:{digest(*contents)}"


def is_current(path: Path, recipe: str, inputs: Sequence[Path]) -> bool:
    """The inputs count only if they are at hand: a clone has its figures, but no tables."""
    try:
        is_table = path.suffix == ".parquet"
        text = (
            (pq.read_schema(path).metadata or {}).get(KEY, b"") if is_table else path.read_bytes()
        )
    except pa.ArrowException:
        return False
    found = _STAMP.search(text)
    if not found or found[1].decode() != recipe:
        return False
    return not all(map(Path.exists, inputs)) or found[0].decode() == stamp(recipe, inputs)


@functools.cache
def _content(path: Path, modified: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
