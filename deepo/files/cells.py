"""Turn the text of a log's cells into numbers."""

import contextlib

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deepo.problem.checks import Array, InputError

NATIVE = "\x01"  # starts the text of a cell that a spreadsheet holds as a number
SWITCHES = {"true": "1", "false": "0", "on": "1", "off": "0", "yes": "1", "no": "0"}
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_OTHER = {".": ",", ",": "."}


def _grouped(decimal: str) -> str:
    """Match 1,234.5 or 1 234.5, or the same with the marks exchanged."""
    return (
        rf"^[+-]?[1-9]\d{{0,2}}([{_OTHER[decimal]} '’\x{{a0}}\x{{202f}}]\d{{3}})+([{decimal}]\d*)?$"
    )


def _count(mask: pa.ChunkedArray) -> int:
    return int(pc.sum(mask).as_py() or 0)


def decimal_mark(columns: list[pa.ChunkedArray], delimiter: str | None) -> str:
    """Decide between a point and a comma, by the cells that only one of them can explain."""
    cells = pa.chunked_array([chunk for column in columns for chunk in column.chunks], pa.string())
    commas = cells.filter(pc.match_substring(cells, ","))
    commas = commas.filter(pc.match_substring_regex(commas, r"^[+−-]?[\d.]*,\d[^:/]*$"))
    if not len(commas):
        return "."
    cells = cells.filter(pc.invert(pc.match_substring_regex(cells, rf"[:/{NATIVE}]|\.\d\d?\.")))
    votes = {}
    for mark, other in _OTHER.items():
        marked = cells.filter(pc.match_substring_regex(cells, rf"\d[{mark}]\d"))
        votes[mark] = len(marked) - _count(pc.match_substring_regex(marked, _grouped(other)))
    if votes["."] != votes[","]:
        return max(votes, key=votes.__getitem__)
    if delimiter == ";" and not votes["."]:
        return ","
    raise InputError(
        f'the comma in "{commas[0]}" could mark decimals or thousands. '
        "Pass --decimal comma or --decimal point."
    )


def numbers(cells: pa.ChunkedArray, decimal: str) -> Array:
    """NaN stands for each cell that is not a number."""
    if decimal == ".":
        with contextlib.suppress(pa.ArrowInvalid):  # a clean column needs no search
            return np.array(pc.cast(cells, pa.float64()).to_numpy())
    switch = pc.index_in(pc.utf8_lower(cells), pa.array(list(SWITCHES)))
    cells = pc.coalesce(pc.take(pa.array(list(SWITCHES.values())), switch), cells)
    cells = pc.replace_substring(cells, "\N{MINUS SIGN}", "-")
    grouped = pc.match_substring_regex(cells, _grouped(decimal))
    if _count(grouped):
        plain = pc.replace_substring_regex(cells, rf"[^\d{decimal}+-]", "")
        cells = pc.if_else(grouped, plain, cells)
    if decimal == ",":
        cells = pc.replace_substring(cells, ",", ".")
    cells = pc.utf8_ltrim(cells, NATIVE)
    valid = pc.if_else(pc.match_substring_regex(cells, _NUMBER), cells, "nan")
    return np.array(pc.cast(valid, pa.float64()).to_numpy())
