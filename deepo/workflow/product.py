"""What a job makes, and whether the files at hand are what it would make."""

import functools
import json
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import deepo
from deepo.digests import file_digest
from deepo.files.atomic import write_text
from deepo.files.tables import read_record
from deepo.problem.checks import InputError

_COMPUTING = threading.Lock()  # jobs share one process, whose memory should be that of one


@dataclass(frozen=True, eq=False)
class Product:
    """A summary, a figure or the report. Its `stamp` is a small file that tells what made it.

    The stamp lies apart, so that a committed figure changes only with its picture.
    """

    files: list[Path]
    recipe: str  # a digest of all settings and code behind them, those of the sources included
    settings: dict[str, Any] = field(default_factory=dict)
    sources: list["Product"] = field(default_factory=list)
    stamp: Path = Path()
    function: str = ""  # module:name
    by_path: list[Path] = field(default_factory=list)

    @property
    def inputs(self) -> list[Path]:
        return [source.files[0] for source in self.sources]

    @functools.cached_property
    def fault(self) -> str:
        """Why the files that are there must be replaced, if so. An absent input is no reason."""
        if not any(map(Path.exists, self.files)):
            return ""
        try:
            stamped = dict(json.loads(self.stamp.read_bytes()))
        except (OSError, ValueError, TypeError):
            return "it has no stamp"
        differing = [key for key, now in self._state().items() if now != stamped.get(key)]
        absent = [_key(path) for path in self.inputs if not path.exists()]
        return ", ".join(f"its {key} differs" for key in differing if key not in absent)

    @property
    def is_settled(self) -> bool:
        """Whether it and all that it comes from are there, and current."""
        there = all(map(Path.exists, self.files))
        return there and not self.fault and all(source.is_settled for source in self.sources)

    def _state(self) -> dict[str, str]:
        files = {_key(path): file_digest(path) for path in (*self.inputs, *self.files)}
        return {"recipe": self.recipe} | files

    def write_stamp(self) -> None:
        write_text(self.stamp, json.dumps(self._state(), indent=1))

    def compute(self) -> Any:
        import pandas as pd  # a dry run does without it

        tables = (path if path in self.by_path else pd.read_parquet(path) for path in self.inputs)
        with _COMPUTING:
            return resolve_name(self.function)(*tables)


@dataclass(frozen=True, eq=False)
class Table(Product):
    """A study's table, or a chunk of it. It is dear, so it carries its record wherever it goes."""

    @functools.cached_property
    def fault(self) -> str:
        if not self.files[0].exists():
            return ""
        try:
            record = read_record(self.files[0], verify=True)
        except InputError as error:
            return str(error)
        if record.get("recipe") == self.recipe:
            edited = {name for name, was in record["read"] if file_digest(Path(name)) != was}
            return ", ".join(f"{name} has changed" for name in sorted(edited))
        reasons = list(_changes(record["config"], self.settings))
        if (release := record["environments"][0]["packages"]["deepo"]) != deepo.__version__:
            reasons.append(f"deepo {release} made it, and this is {deepo.__version__}")
        return ", ".join(reasons) or "its code, or a plant or method of yours, has changed"


def _key(path: Path) -> str:
    return f"{path.parent.name}/{path.name}"


def _changes(old: dict[str, Any], new: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key in old | new:
        was, now = old.get(key), new.get(key)
        if isinstance(was, dict) and isinstance(now, dict):
            yield from _changes(was, now, f"{prefix}{key}.")
        elif was != now:
            yield f"{prefix}{key} was {json.dumps(was):.60} and is now {json.dumps(now):.60}"
