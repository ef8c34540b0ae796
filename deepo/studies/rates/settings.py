"""The section `rates` of the config."""

from deepo.suite.grid import Grid
from deepo.suite.settings import Count


class Settings(Grid):
    chunk = 1260
    revision = 2
    certified_iter: Count
    sampled_iter: Count
    rays: Count
