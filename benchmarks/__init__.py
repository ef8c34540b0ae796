"""The asv suite, and the tools around it."""
