"""Keep two runs out of one output folder."""

from pathlib import Path

import filelock

from deepo.problem.checks import InputError


def claim(results: Path, figures: Path) -> filelock.BaseFileLock:
    """Snakemake's own lock outlives a killed run, and this one does not."""
    results.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(results / ".lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"another run is writing to {results}. Wait for it, or change `output`."
        ) from None
    except (OSError, NotImplementedError):  # a file system without locks
        return lock
    for leftover in [*results.rglob(".partial-*"), *figures.glob(".partial-*")]:
        leftover.unlink(missing_ok=True)
    return lock
