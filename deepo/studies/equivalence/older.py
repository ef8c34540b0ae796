"""How to replay a table of revision 1, which had one M for both bases, and stopped otherwise."""

CHANGED = {
    "scaling_least": "basis == 'literal'",
    "limit_status": None,
    "limit_distance": None,
}
