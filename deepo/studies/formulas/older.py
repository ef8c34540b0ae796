"""How to replay a table of revision 1, which checked some formulas at other policies."""

from collections.abc import Iterator

import pandas as pd

from deepo.studies.formulas import run as study
from deepo.studies.formulas.settings import Settings

CHANGED = dict.fromkeys(
    ("error_printed", "error_corrected"),
    "check in ('dominance', 'smoothness', 'step_sign', 'gain_gradient')",
)


def run(settings: Settings, seed: int, systems: range, stored: pd.DataFrame) -> Iterator[study.Row]:
    return (row for row in study.run(settings, seed, systems) if row.check in set(stored.check))
