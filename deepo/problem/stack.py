"""Many systems of one size, held as arrays with a common first axis."""

from typing import Any, Self


class Stack:
    """A dataclass whose fields all share their leading axes. Indexing it indexes each field."""

    def __getitem__(self, members: Any) -> Self:
        return type(self)(**{name: array[members] for name, array in vars(self).items()})
