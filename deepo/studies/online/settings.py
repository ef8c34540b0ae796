"""The section `online` of the config."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from deepo.suite.settings import Count, LaplacianSamples, Level, Positive, Study


class Settings(Study):
    chunk = 30
    systems: Count
    first_samples: LaplacianSamples
    samples: Count
    change_at: Count
    noise: Positive
    probing: Level
    forgetting: Annotated[Positive, Field(lt=1)]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.first_samples < self.change_at < self.samples:
            raise ValueError("change_at must lie between first_samples and samples")
        return self
