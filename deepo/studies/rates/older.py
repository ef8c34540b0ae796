"""How to replay a table of revision 1, which had other ν bounds and another stopping rule."""

from collections.abc import Iterator

import pandas as pd

from deepo.studies.rates import run as study
from deepo.studies.rates.settings import Settings

CHANGED: dict[str, str | None] = {
    **{
        f"{name}_{kind}": None
        for name in ("nu", "smoothness", "dominance")
        for kind in ("certified", "sampled")
    },
    **dict.fromkeys(("status", "iterations"), "status in ('converged', 'max_iter')"),
}


def run(settings: Settings, seed: int, systems: range, stored: pd.DataFrame) -> Iterator[study.Row]:
    steps = stored.set_index(["method", "step_rule"]).step.to_dict()
    return study.run(settings, seed, systems, steps)
