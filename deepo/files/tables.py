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
        table = table.replace_schema_metadata({_KEY: json.dumps(record)})
        pq.write_table(table, temporary, write_page_checksum=True)


def read_record(path: Path, verify: bool = False) -> dict[str, Any]:
    """`verify` also reads all rows, a part at a time, against the checksums of their pages."""
    check_file(path)
    checked = {"page_checksum_verification": True, "pre_buffer": False}
    with reading(path, "a deepo result table"), pq.ParquetFile(path, **checked) as file:
        record = json.loads(file.schema_arrow.metadata[_KEY])
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {record['format_version']}, and this release reads up "
                f"to {FORMAT_VERSION}. Upgrade deepo."
            )
        if verify and sum(map(len, file.iter_batches(use_threads=False))) != file.metadata.num_rows:
            raise ValueError("rows are missing")
    return record


def join_tables(path: Path, parts: Sequence[Path]) -> None:
    """Concatenate tables with one of them in memory at a time."""
    records = [read_record(part) for part in parts]
    record = records[0].copy()
    for key in ("environments", "read"):
        record[key] = list({json.dumps(v): v for each in records for v in each[key]}.values())
    schema = pq.read_schema(parts[0]).with_metadata({_KEY: json.dumps(record)})
    with (
        replacing(path) as temporary,
        pq.ParquetWriter(temporary, schema, write_page_checksum=True) as writer,
    ):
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
