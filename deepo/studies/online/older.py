"""How to replay a table of revision 1, which had fewer plants and learners."""

GROWN = ["scenario", "method"]
