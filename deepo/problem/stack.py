"""Many systems of one size, held as arrays with a common first axis."""

from typing import Any, ClassVar, Self


class Stack:
    """A dataclass whose fields all share their leading axes. Indexing it indexes each field."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __getitem__(self, members: Any) -> Self:
        parts = (getattr(self, name) for name in self.__dataclass_fields__)
        return type(self)(*(None if part is None else part[members] for part in parts))
