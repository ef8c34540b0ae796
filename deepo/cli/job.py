"""The jobs of the workflow: `python -m deepo.cli.job JOB ARGUMENT...`. Not a public interface.

Each job imports only what it needs, since seaborn alone takes seconds to load.
"""

import json
import pkgutil
import resource
import sys
import time
from pathlib import Path

from deepo.files.atomic import replacing, write_text

_PROGRESS_SECONDS = 10


def simulate(output: str, study: str, config: str, first: str, end: str) -> None:
    from deepo.files.sources import simulation_digest
    from deepo.files.tables import write_table
    from deepo.suite.config import STUDIES
    from deepo.suite.table import tabulate

    resolved, systems = json.loads(config), range(int(first), int(end))
    label = f"{study}, systems {systems[0]} to {systems[-1]}"
    start = reported = time.monotonic()

    def progress(begun: int) -> None:
        nonlocal reported
        if time.monotonic() - reported > _PROGRESS_SECONDS:
            reported = time.monotonic()
            print(f"{label}: {begun / len(systems):.0%}", flush=True)

    settings = STUDIES[study].model_validate(resolved[study])
    table = tabulate(study, settings, resolved["seed"], systems, progress)
    record = {"study": study, "revision": settings.revision, "config": resolved}
    write_table(Path(output), table, record | {"code": simulation_digest(study)})
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (
        20 if sys.platform == "darwin" else 10
    )
    print(
        f"{label}: {len(table)} rows in {time.monotonic() - start:.0f} s, peak memory {peak:.0f} MB"
    )


def join(output: str, *parts: str) -> None:
    from deepo.files.tables import join_tables

    join_tables(Path(output), [Path(part) for part in parts])


def summarise(output: str, function: str, *tables: str) -> None:
    """Write `output`, a Parquet file, and a CSV and a LaTeX file beside it."""
    import pandas as pd

    from deepo.suite.formats import as_csv, as_latex

    summary, path = pkgutil.resolve_name(function)(*map(pd.read_parquet, tables)), Path(output)
    with replacing(path) as temporary:
        summary.to_parquet(temporary, index=False)
    write_text(path.with_suffix(".csv"), as_csv(summary))
    write_text(path.with_suffix(".tex"), as_latex(summary))


def draw(output: str, function: str, *tables: str) -> None:
    """Write `output`, a PDF, and a PNG beside it."""
    import pandas as pd

    from deepo.drawing.style import save, styled

    with styled():
        figure = pkgutil.resolve_name(function)(*map(pd.read_parquet, tables))
        for suffix in (".pdf", ".png"):
            save(figure, Path(output).with_suffix(suffix))


def report(output: str, contents: str, template: str) -> None:
    from deepo.suite.page import render

    write_text(Path(output), render(Path(output).parents[1], Path(contents), Path(template)))


def save_config(output: str, config: str) -> None:
    import yaml

    write_text(
        Path(output), yaml.safe_dump(json.loads(config), sort_keys=False, allow_unicode=True)
    )


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (simulate, join, summarise, draw, report, save_config)}
    jobs[sys.argv[1]](*sys.argv[2:])
