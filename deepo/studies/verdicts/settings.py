"""The section `verdicts` of the config."""

from typing import Annotated, ClassVar

from pydantic import Field

from deepo.suite.settings import Count, Positive, Study


class Settings(Study):
    chunk = 450
    kinds: ClassVar[tuple[str, ...]] = (
        "clean", "sensor_noise", "offset", "spikes", "delay", "hidden_lag", "feedback", "short",
        "barely_stable",
    )  # fmt: skip
    draws: Count
    rows: Annotated[Count, Field(ge=50)]
    noise: Positive

    @property
    def size(self) -> int:
        return self.draws * len(self.kinds)
