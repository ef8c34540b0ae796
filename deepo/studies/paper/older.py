"""How to replay a table of revision 1, whose outcome was partly assigned from theory."""

CHANGED = {"outcome": None}
