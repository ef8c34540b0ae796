"""Reading users' logs and plants, and storing result tables. Nothing here is ever unpickled."""
