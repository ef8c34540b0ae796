"""How to replay a table of revision 1, which had fewer methods."""

GROWN = ["method"]
