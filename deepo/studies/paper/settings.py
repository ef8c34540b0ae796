"""The section `paper` of the config."""

from deepo.suite.settings import Level, PaperSetting, Positive


class Settings(PaperSetting):
    noise: Level
    step: Positive
