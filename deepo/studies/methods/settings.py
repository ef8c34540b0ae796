"""The section `methods` of the config."""

from typing import Annotated, ClassVar

from pydantic import (
    Field,
)

from deepo.suite.settings import (
    Count,
    Positive,
    Race,
)


class Settings(Race):
    families: ClassVar[tuple[str, ...]] = ("stable", "unstable", "ill-conditioned")
    draws: Count
    time_limit: Positive
    plants: list[str]
    outside: dict[str, Annotated[str, Field(pattern=r"^\w+(\.\w+)*[:.]\w+$")]]

    @property
    def size(self) -> int:
        return self.draws * len(self.families) + len(self.plants)
