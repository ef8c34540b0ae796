"""The section `stepsize` of the config."""

from deepo.suite.settings import Count, Level, PaperSetting


class Settings(PaperSetting):
    systems: Count
    noise: Level
    points: Count
