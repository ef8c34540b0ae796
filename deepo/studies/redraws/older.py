"""How to replay a table of revision 1, which had other ν bounds, outcomes and stopping."""

CHANGED = dict.fromkeys(("limit_certified", "limit_sampled", "outcome", "iterations"))
