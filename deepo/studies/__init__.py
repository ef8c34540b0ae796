"""One module a study. Its `run(settings, seed, systems)` yields the rows of a tidy table.

A row depends only on the settings, the seed and its own system, never on the rest of the range.
`system(settings, seed, index)` rebuilds that system.
"""
