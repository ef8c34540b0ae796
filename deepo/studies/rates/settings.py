"""The section `rates` of the config."""

from typing import Annotated

from deepo.suite.settings import Count, Distinct, Level, Levels, Ratio, Real, Section, Study


class Size(Section):
    n: Count
    m: Count
    max_iter: Count


class Settings(Study):
    chunk = 1260
    revision = 2
    systems: Count
    sizes: Annotated[list[Size], Distinct]
    radius: Levels
    sample_ratio: Annotated[list[Ratio], Distinct]
    noise: Level
    setpoint: Real
    certified_iter: Count
    sampled_iter: Count
    rays: Count
