"""Turn a column of numbers, dates or clock times into seconds."""

import contextlib
import re
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser

from deepo.files.cells import numbers
from deepo.problem.checks import Array

_DAY = 86400.0
_STAMP = (
    r"(?i)^(?:(?P<date>.*?)[ T_,-]+)??"
    r"(?:(?P<a>\d+):(?P<b>\d\d?)(?::(?P<c>\d\d?))?(?:[.,:](?P<part>\d+))?)"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?:Z|UTC|GMT|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?$"
)


def seconds(cells: pa.ChunkedArray, decimal: str) -> tuple[Array, list[str]]:
    """NaN stands for each cell that is no time. The notes tell what had to be assumed."""
    values = numbers(cells, decimal)
    if np.isfinite(values).mean() > 0.5:
        return values, []
    cells = pc.replace_substring_regex(cells, r"[\s\x{a0}\x{202f}]+", " ")
    parts = pc.extract_regex(cells, _STAMP).combine_chunks()
    timed = parts.is_valid().to_numpy(zero_copy_only=False)
    text = {field.name: pc.struct_field(parts, field.name).fill_null("") for field in parts.type}
    if timed.mean() < 0.5 and not _days(pc.unique(cells)[:20].to_pylist(), False).size:
        spans = pd.to_timedelta(cells.to_pandas(), errors="coerce")
        return spans.dt.total_seconds().to_numpy(), []

    clock, notes = _clock(text, dated=bool(pc.any(pc.not_equal(text["date"], "")).as_py()))
    dates = pc.if_else(timed, text["date"], cells.combine_chunks()).dictionary_encode()
    distinct, index = dates.dictionary.to_pylist(), dates.indices.to_numpy()
    readings = [_days(distinct, day_first) for day_first in (False, True)]
    readings = [_DAY * days[index] + clock for days in readings if days.size]
    if not readings:
        return _over_midnight(np.where(timed, clock, np.nan)), notes
    steps = [np.diff(reading) for reading in readings]
    uneven = [np.sum(step != np.nanmedian(step)) for step in steps]
    best = int(np.argmin(uneven))
    both_fit = len({np.isfinite(reading).sum() for reading in readings}) == 1
    if len(steps) == 2 and both_fit and not np.array_equal(steps[0], steps[1], equal_nan=True):
        notes.append(
            "the dates leave day and month open, which changes the steps. They were read with "
            f"the {('month', 'day')[best]} first. If that is wrong, write them as 2024-03-14"
        )
    return readings[best] - np.nanmin(readings[best] - clock), notes


def _clock(text: dict[str, pa.Array], dated: bool) -> tuple[Array, list[str]]:
    def number(name: str, prefix: str = "0") -> Array:
        return pc.cast(pc.binary_join_element_wise(prefix, text[name], ""), pa.float64()).to_numpy()

    def has(name: str, *letters: str) -> np.ndarray:
        found = pc.is_in(pc.utf8_lower(text[name]), pa.array(letters))
        return found.to_numpy(zero_copy_only=False)

    a, b, part = number("a"), number("b"), number("part", "0.")
    short, notes = has("c", "") & ~has("a", ""), []
    a = np.where(has("half", "a", "p"), a % 12 + 12 * has("half", "p"), a)
    zone = (60 * number("hours") + number("minutes")) * np.where(has("sign", "-"), -60, 60)
    clock = 3600 * a + 60 * b + number("c") + part - zone
    past_midnight = np.any((a[:-1] == 23) & (a[1:] == 0))
    if short.any() and not (dated or past_midnight or has("half", "a", "p").any()):
        clock = np.where(short, 60 * a + b + part, clock)
        if short.sum() > len(a) / 2 and a.max() < 24 and not part.any():
            notes = [
                "times such as 10:30 were read as minutes and seconds, which sets only the period"
            ]
    return clock, notes


def _days(dates: list[str], day_first: bool) -> Array:
    """Day numbers, NaN where a date does not fit this order, and nothing if none does."""
    found = np.full(len(dates), np.nan)
    for place, date in enumerate(dates):
        if elapsed := re.fullmatch(r"(\d+) days?", date):
            found[place] = int(elapsed[1])
        elif len(re.findall(r"\d+|[A-Za-z]{3,}", date)) >= 2:
            found[place] = _day(date, day_first)
    return found if np.isfinite(found).any() else found[:0]


def _day(date: str, day_first: bool) -> float:
    if re.match(r"\d{4}", date):
        day_first = False
    elif fields := re.fullmatch(r"(\d\d?)([./-]) ?(\d\d?)\2 ?\d+", date):
        day_first |= fields[2] == "."  # nobody writes the month first with points
        if int(fields[3 if day_first else 1]) > 12:
            return np.nan
    with contextlib.suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
        return parser.parse(date, dayfirst=day_first).toordinal()
    return np.nan


def _over_midnight(clock: Array) -> Array:
    """A clock without a date starts again at midnight, and one without hours after an hour."""
    known = np.flatnonzero(np.isfinite(clock))
    steps = np.diff(clock[known], prepend=clock[known[:1]])
    cycle = 3600.0 if len(known) and clock[known].max() < 3600 else _DAY
    clock[known] += cycle * np.cumsum(steps < -0.9 * cycle)
    return clock
