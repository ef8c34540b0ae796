"""One folder a study. docs/development.md says what goes into one.

A row depends only on the settings, the seed and its own system, never on the rest of the range.
"""
