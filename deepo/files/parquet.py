"""The wanted columns of a Parquet file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from deepo.files import limits
from deepo.files.sheets import locate
from deepo.problem.checks import InputError


def read_parquet(path: Path, wanted: Sequence[str]) -> dict[str, Any]:
    """By the names or numbers in `wanted`. A null becomes NaN."""
    with limits.reading(path, "a Parquet file"), pq.ParquetFile(path) as file:
        limits.check_size(path, 8 * file.metadata.num_rows * len(wanted))
        schema, columns = file.schema_arrow, {}
        for name, place in zip(wanted, locate(wanted, schema.names, path, True), strict=True):
            kind, types = schema.types[place], pa.types
            is_time = types.is_timestamp(kind) or types.is_duration(kind)
            numeric = types.is_integer, types.is_floating, types.is_decimal, types.is_boolean
            if not (is_time or any(test(kind) for test in numeric)):
                raise InputError(f'column "{name}" holds {kind}, and not numbers or times.')
            column = file.read([schema.names[place]])[0]
            columns[name] = (
                column if is_time else column.cast(pa.float64(), safe=False)
            ).to_numpy()
        return columns
