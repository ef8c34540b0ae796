"""The section `arena` of the config."""

from pathlib import Path
from typing import Annotated, ClassVar, Literal

from deepo.problem.checks import InputError
from deepo.suite.own import Open
from deepo.suite.settings import Count, Distinct, Levels, Positive, Ratio, Section

Scenario = Literal[
    "laplacian-cheap", "laplacian-equal", "laplacian-dear", "paper", "random-stable",
    "random-unstable", "cart-pole", "quadruple-tank", "mass-chain",
]  # fmt: skip


class Sweep(Section):
    """Further values of each method's parameter."""

    gamma: list[Positive]
    alpha: list[Positive]
    radius: list[Positive]
    steps: list[Count]


class Settings(Open):
    chunk = 1600
    unrepeatable = ("seconds",)
    built_in = ("deepo", "deepo-fixed", "deepo-auto", "soft-sdp", "robust-sdp", "lspi")
    published: ClassVar[tuple[str, ...]] = ("dean", "de-persis")
    draws: Count
    published_draws: Count
    scenarios: list[Scenario]
    sample_ratio: Annotated[list[Ratio], Distinct]
    noise: Annotated[list[Positive], Distinct]
    sensor_ratio: Levels
    sweep: Sweep

    def own_files(self, study: str) -> str:
        names = [*self.scenarios, *(Path(plant).name for plant in self.plants)]
        if not names or len(set(names)) < len(names):
            raise InputError(
                "arena: scenarios and plants need one entry or more, with distinct names."
            )
        return super().own_files(study)

    @property
    def per_scenario(self) -> int:
        return self.draws * len(self.sample_ratio) * len(self.noise) * len(self.sensor_ratio)

    @property
    def contests(self) -> int:
        """The systems that count for the leaderboard. Those of the published set-ups follow."""
        return self.per_scenario * (len(self.scenarios) + len(self.plants))

    @property
    def size(self) -> int:
        return self.contests + self.published_draws * len(self.published)
