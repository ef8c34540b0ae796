"""Result tables: Parquet files that carry a record of how they were made."""

import json
import platform
from collections.abc import Sequence
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from threadpoolctl import threadpool_info

from deepo.files import stamps
from deepo.files.atomic import replacing
from deepo.files.limits import check_file, reading
from deepo.problem.checks import InputError

FORMAT_VERSION = 1
_KEY = b"deepo"
_PACKAGES = ("numpy", "scipy", "numba", "llvmlite", "pandas", "pyarrow", "snakemake")


def environment() -> dict[str, Any]:
    """What, beside the code and the config, can change the last bits of a result."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    libraries = {
        f"{info['internal_api']} {info['version']} ({info.get('architecture', 'unknown kernel')})"
        for info in threadpool_info()
        if info["user_api"] == "blas"
    }
    ours = {"deepo": import_module("deepo").__version__}  # an editable install's metadata can lag
    return {
        "python": platform.python_version(),
        "packages": ours | {name: metadata.version(name) for name in _PACKAGES},
        "cpu": f"{models[0] if models else platform.processor()} ({platform.machine()})",
        "blas": sorted(libraries),
    }


def write_table(path: Path, table: pa.Table, record: dict[str, Any]) -> None:
    record = {"format_version": FORMAT_VERSION, **record, "environments": [environment()]}
    with replacing(path) as temporary:
        pq.write_table(table.replace_schema_metadata({_KEY: json.dumps(record)}), temporary)


def read_record(path: Path) -> dict[str, Any]:
    check_file(path)
    with reading(path, "a deepo result table"):
        record = json.loads(pq.read_schema(path).metadata[_KEY])
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {record['format_version']}, and this release reads up "
                f"to {FORMAT_VERSION}. Upgrade deepo."
            )
    return record


def join_tables(path: Path, parts: Sequence[Path], stamp: str) -> None:
    """Concatenate tables with one of them in memory at a time."""
    records = [read_record(part) for part in parts]
    machines = {json.dumps(found): found for record in records for found in record["environments"]}
    record = records[0] | {"environments": list(machines.values())}
    schema = pq.read_schema(parts[0]).with_metadata({_KEY: json.dumps(record), stamps.KEY: stamp})
    with replacing(path) as temporary, pq.ParquetWriter(temporary, schema) as writer:
        for part in parts:
            writer.write_table(pq.read_table(part))


def select(table: Any, columns: str, **equal: Any) -> Any:
    """A DataFrame of the named columns, in the rows that have these values.

    `table` is a DataFrame, or the path of one too large to load. That is read a part at a time.
    """
    names = columns.split()
    if not isinstance(table, Path):
        return table.loc[(table[list(equal)] == list(equal.values())).all(axis=1), names]
    file, parts = pq.ParquetFile(table, pre_buffer=False), []
    for batch in file.iter_batches(columns=list({*names, *equal}), use_threads=False):
        for name, value in equal.items():
            batch = batch.filter(pc.equal(batch[name], value))
        parts.append(batch.select(names))
    return pa.Table.from_batches(parts).to_pandas(strings_to_categorical=True)
