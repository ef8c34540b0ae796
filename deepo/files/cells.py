"""Turn the text of a log's cells into numbers."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from deepo.problem.checks import Array, InputError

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
    commas = cells.filter(pc.match_substring_regex(cells, r"^[+-]?[\d.]*,\d"))
    if not len(commas):
        return "."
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
    cells = pc.replace_substring(cells, "\N{MINUS SIGN}", "-")
    grouped = pc.match_substring_regex(cells, _grouped(decimal))
    if _count(grouped):
        plain = pc.replace_substring_regex(cells, rf"[^\d{decimal}+-]", "")
        cells = pc.if_else(grouped, plain, cells)
    if decimal == ",":
        cells = pc.replace_substring(cells, ",", ".")
    valid = pc.if_else(pc.match_substring_regex(cells, _NUMBER), cells, "nan")
    return np.array(pc.cast(valid, pa.float64()).to_numpy())


def seconds(cells: pa.ChunkedArray, decimal: str) -> Array:
    """Read a time column of numbers, of ISO 8601 dates or of clock times."""
    values = numbers(cells, decimal)
    if np.isfinite(values).mean() > 0.5:
        return values
    text = cells.to_pandas().str.replace(",", ".")
    dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    spans = dates - dates.min() if dates.notna().any() else pd.to_timedelta(text, errors="coerce")
    return spans.dt.total_seconds().to_numpy()
