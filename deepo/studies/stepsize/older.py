"""How to replay a table of revision 1, which had other ν bounds and outcomes."""

from collections.abc import Iterator

import pandas as pd

from deepo.studies.stepsize import run as study
from deepo.studies.stepsize.settings import Settings

CHANGED = dict.fromkeys(
    ("nu_certified", "nu_sampled", "limit_certified", "limit_sampled", "outcome")
)


def run(settings: Settings, seed: int, systems: range, stored: pd.DataFrame) -> Iterator[study.Row]:
    return study.run(settings, seed, systems, stored.step.tolist())
