"""Files that one job makes."""

import threading
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from deepo.files import stamps

_COMPUTING = threading.Lock()  # jobs share one process, whose memory should be that of one


@dataclass(frozen=True)
class Product:
    files: list[Path]
    recipe: str  # a digest of all settings and code behind them, those of their inputs included
    inputs: list[Path] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    function: str = ""  # module:name
    by_path: list[Path] = field(default_factory=list)

    @property
    def stamp(self) -> str:
        return stamps.stamp(self.recipe, self.inputs)

    def is_stale(self) -> bool:
        """A summary's CSV and LaTeX files have no stamp, and are judged by their Parquet file."""
        stamped = [path for path in self.files if path.suffix not in (".csv", ".tex")]
        return any(map(Path.exists, self.files)) and not all(
            path.exists() and stamps.is_current(path, self.recipe, self.inputs) for path in stamped
        )

    def compute(self) -> Any:
        import pandas as pd  # a dry run does without it

        tables = (path if path in self.by_path else pd.read_parquet(path) for path in self.inputs)
        with _COMPUTING:
            return resolve_name(self.function)(*tables)
