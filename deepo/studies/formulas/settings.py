"""The section `formulas` of the config."""

from deepo.suite.settings import Count, Study


class Settings(Study):
    revision = 2
    systems: Count
