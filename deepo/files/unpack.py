"""Print the rows of a spreadsheet as JSON lines: `python unpack.py FILE MEMORY [SHEET]`.

The parser holds a sheet as a full rectangle, which no header declares truthfully, and it aborts the
process when memory runs out. So it gets a process of its own, with a cap.
"""

import contextlib
import datetime
import json
import sys
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook

_BATCH = 2000  # rows on a line


def _cap(memory: int) -> None:
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource

        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (used + memory, used + memory))


def _plain(cell: Any) -> Any:
    return cell.total_seconds() if isinstance(cell, datetime.timedelta) else str(cell)


def main(path: str, memory: str, *wanted: str) -> None:
    """The names of all sheets, and then for each one its name and lists of [number, cells]."""
    _cap(int(memory))
    book = CalamineWorkbook.from_path(path)
    print(json.dumps({"sheets": book.sheet_names}))
    for name in (name for name in book.sheet_names if name in wanted or not wanted):
        print(json.dumps({"sheet": name}), flush=True)
        sheet, batch = book.get_sheet_by_name(name), []
        left = [""] * (sheet.start or (0, 0))[1]
        for number, row in enumerate(sheet.iter_rows() if sheet.start else (), 1):
            if row.count("") < len(row):
                while row[-1] == "":
                    row.pop()
                batch.append((number, left + row))
            if len(batch) == _BATCH:
                print(json.dumps(batch, default=_plain))
                batch = []
        print(json.dumps(batch, default=_plain))
        del sheet


if __name__ == "__main__":
    main(*sys.argv[1:])
