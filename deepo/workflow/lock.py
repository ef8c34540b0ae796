"""Keep two runs out of one output folder."""

import sys
from pathlib import Path

import filelock


def claim(results: Path) -> filelock.BaseFileLock:
    """Snakemake's own lock outlives a killed run, and this one does not."""
    results.mkdir(parents=True, exist_ok=True)
    if (path := results / ".lock").is_symlink():  # a copy made of links has another folder's
        path.unlink()
    lock = filelock.FileLock(path)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        sys.exit(f"Error: another run is writing to {results}. Wait for it, or change `output`.")
    except (OSError, NotImplementedError):  # a file system without locks
        return lock
    for leftover in [*results.rglob(".partial-*"), *results.parent.glob("figures/.partial-*")]:
        leftover.unlink(missing_ok=True)
    return lock
