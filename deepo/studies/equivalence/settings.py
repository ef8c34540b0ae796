"""The section `equivalence` of the config."""

from typing import Annotated

from pydantic import Field

from deepo.suite.settings import Count, Counts, Positive, Study


class Settings(Study):
    revision = 2
    systems: Count
    least_probing: Annotated[Positive, Field(le=1)]
    checkpoints: Counts
    max_iter: Count
