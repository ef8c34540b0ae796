"""Simulate a chunk of a study: `python -m deepo.cli.job simulate ...`. Not a public interface."""

import json
import resource
import sys
import time
from pathlib import Path

from deepo.digests import simulation_digest
from deepo.files.tables import write_table
from deepo.suite.folders import settings_class
from deepo.suite.table import tabulate

_PROGRESS_SECONDS = 10


def simulate(output: str, study: str, config: str, code: str, first: str, end: str) -> None:
    if code != simulation_digest(study):
        sys.exit(f"The code of {study} has changed since this run began. Start the run again.")
    resolved, systems = json.loads(config), range(int(first), int(end))
    label = f"{study}, systems {systems[0]} to {systems[-1]}"
    start = reported = time.monotonic()

    def progress(begun: int) -> None:
        nonlocal reported
        if time.monotonic() - reported > _PROGRESS_SECONDS:
            reported = time.monotonic()
            print(f"{label}: {begun / len(systems):.0%}", flush=True)

    settings = settings_class(study).model_validate(resolved[study])
    table = tabulate(study, settings, resolved["seed"], systems, progress)
    record = {"study": study, "revision": settings.revision, "config": resolved, "code": code}
    write_table(Path(output), table, record)
    usage = resource.getrusage(resource.RUSAGE_SELF)
    peak = usage.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10)
    print(
        f"{label}: {len(table)} rows in {time.monotonic() - start:.0f} s, "
        f"CPU {usage.ru_utime + usage.ru_stime:.1f} s, peak memory {peak:.0f} MB"
    )


if __name__ == "__main__":
    simulate(*sys.argv[2:])
