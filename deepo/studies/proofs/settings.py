"""The section `proofs` of the config."""

from typing import Annotated

from pydantic import Field

from deepo.suite.grid import Grid
from deepo.suite.settings import Positive


class Settings(Grid):
    chunk = 5040
    reduction: Annotated[Positive, Field(ge=1e-12, lt=1)]
