"""The problem: plants, objectives, policies and data, each frozen and checked once."""
