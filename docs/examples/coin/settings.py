"""The section `coin` of the config."""

from deepo.suite.settings import Count, Level, Study


class Settings(Study):
    systems: Count
    chance: Level
