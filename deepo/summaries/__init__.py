"""A study's table in, a small table out: shares, medians, intervals and verdicts."""
