"""Make Snakemake follow the stamps inside the results, and not their times or its own records.

Snakemake reruns a job whose input is newer than its output. So a stale result gets one more input
that is, and the inputs of a current one are marked as ancient wherever copying has made them newer.
"""

import os
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from snakemake.io import ancient

from deepo.digests import digest
from deepo.workflow.product import Product

_MARKERS = tempfile.TemporaryDirectory(prefix="deepo-")


def inputs_of(product: Product, inputs: Sequence[Path] | None = None) -> list[Any]:
    paths = product.inputs if inputs is None else inputs
    _set_back([*paths, *product.files])
    if product.is_stale():
        return [*paths, outdating(product.files)]
    made = min((path.stat().st_mtime for path in product.files if path.exists()), default=None)
    return [
        ancient(path)
        if made is not None and path.exists() and path.stat().st_mtime > made
        else path
        for path in paths
    ]


def _set_back(paths: Sequence[Path]) -> None:
    """Snakemake fails a job whose input is dated in the future, as by a cluster's clock."""
    for path in filter(Path.exists, paths):
        if path.stat().st_mtime > time.time():
            os.utime(path, (time.time() - 1,) * 2)


def outdating(files: Sequence[Path]) -> Path:
    """A file that is just newer than these."""
    _set_back(files)
    marker = Path(_MARKERS.name, f"stale-{digest(str(files[0]))}-{files[0].name}")
    latest = max((path.stat().st_mtime for path in files if path.exists()), default=0.0)
    marker.touch()
    os.utime(marker, (latest + 1e-3,) * 2)
    return marker
