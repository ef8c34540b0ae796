"""The section `timing` of the config."""

from deepo.suite.settings import Count, Counts, Race


class Settings(Race):
    draws: Count
    states: Counts

    @property
    def size(self) -> int:
        return self.draws * len(self.states)
