"""Find the named columns in delimited text or in a spreadsheet, and collect their cells."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from python_calamine import CalamineWorkbook

from deepo.files import arrays
from deepo.files.text import decode
from deepo.problem.checks import InputError

_HEADER_SEARCH = 200  # lines
_DELIMITERS = (",", ";", "\t", "|", " ")
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|mean|average)\b", re.IGNORECASE)
_BATCH = 100_000  # rows held as Python strings at a time
Rows = Iterator[tuple[int, Sequence[str]]]
Header = tuple[int, str | None, Sequence[str]]  # its row number, its delimiter and its cells


@dataclass
class Sheet:
    """The wanted columns as text. `rows` has the number that an editor shows for each row."""

    names: list[str]
    delimiter: str | None
    columns: list[pa.ChunkedArray] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    broken: dict[int, str] = field(default_factory=dict)  # row number: why none of it is used
    blank: list[int] = field(default_factory=list)


def _plain(name: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold()).lstrip("#%")


def matches(wanted: str, names: Sequence[str]) -> list[int]:
    """Places of a name. Case, spacing and underscores count only if they settle a tie."""
    exact = [place for place, name in enumerate(names) if name.strip() == wanted]
    return exact or [place for place, name in enumerate(names) if _plain(name) == _plain(wanted)]


def locate(wanted: Sequence[str], names: Sequence[str], path: Path) -> list[int]:
    places = []
    for name in wanted:
        found = matches(name, names)
        if len(found) != 1:
            listed = ", ".join(f"{name.strip()[:40]!r}" for name in names[:30])
            amount = f"{len(found)} columns" if found else "no column"
            raise InputError(f'{path} has {amount} named "{name}". Its columns are: {listed}.')
        if found[0] in places:
            raise InputError(f'column "{name}" is named twice. Give each column one role.')
        places += found
    return places


def _found(wanted: Sequence[str], header: Sequence[str]) -> int:
    return sum(bool(matches(name, header)) for name in wanted)


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"\s*[+-]?[\d.,]*\d[\d.,]*([eE][+-]?\d+)?\s*", cell))


def _find_header(wanted: Sequence[str], candidates: Iterable[Header]) -> Header:
    """Take the last row above the data that has all the names, as a title may have them too.

    Failing that, take the likeliest header, so that the error can list its columns.
    """
    best: Header = (0, None, [])
    best_rank = (-1, False, 0)
    for number, delimiter, row in candidates:
        numbers, whole = sum(map(_is_number, row)), best_rank[0] == len(wanted)
        if whole and delimiter == best[1] and numbers >= len(wanted):
            break
        found, words = _found(wanted, row), sum(bool(cell.strip()) for cell in row) - numbers
        rank = (found, delimiter != " ", number if found == len(wanted) else words)
        if rank > best_rank:
            best, best_rank = (number, delimiter, row), rank
    return best


def _split(lines: Iterable[str], delimiter: str | None) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip().lstrip("#% ") for line in lines)
    return csv.reader(lines, delimiter=delimiter or ",", skipinitialspace=True)


def read_text(path: Path, wanted: Sequence[str]) -> Sheet:
    with arrays.reading(path, "delimited text"):
        text = decode(path.read_bytes())
        if "\0" in text[:4096]:
            raise InputError(f"{path} is not text. A log is delimited text, .xlsx, .npz or .mat.")
        lines = io.TextIOWrapper(io.BytesIO(text.replace("\r\r\n", "\n").encode()), "utf-8")
        del text
        number, delimiter, header = _find_header(
            wanted,
            (
                (number, delimiter, next(_split([line[:100_000]], delimiter), []))
                for number, line in enumerate(islice(lines, _HEADER_SEARCH), 1)
                for delimiter in _DELIMITERS
            ),
        )
        lines.seek(0)
        reader = _split(islice(lines, number, None), delimiter)
        rows = ((number + reader.line_num, row) for row in reader)  # type: ignore[attr-defined]
        return _collect(path, wanted, header, rows, delimiter)


def read_workbook(path: Path, wanted: Sequence[str], sheet: str | None) -> Sheet:
    with arrays.reading(path, "a spreadsheet"):
        if zipfile.is_zipfile(path):
            _check_extent(path)
        book = CalamineWorkbook.from_path(path)
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f'{path} has no sheet "{sheet}", only {", ".join(book.sheet_names)}.')
        tables, headers = {}, {}
        for name in book.sheet_names if sheet is None else [sheet]:
            tables[name] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            top = islice(_as_text(tables[name], 0), _HEADER_SEARCH)
            headers[name] = _find_header(wanted, ((number, None, row) for number, row in top))
        found = {name: _found(wanted, header[2]) for name, header in headers.items()}
        whole = [name for name in found if found[name] == len(wanted)]
        if len(whole) > 1:
            raise InputError(f"sheets {', '.join(whole)} all have these columns. Pass --sheet.")
        name = max(found, key=found.__getitem__)
        number, _, header = headers[name]
        return _collect(path, wanted, header, _as_text(tables[name], number), None)


def _as_text(table: list[list[Any]], skipped: int) -> Rows:
    return ((k, [str(cell) for cell in row]) for k, row in enumerate(table[skipped:], skipped + 1))


def _check_extent(path: Path) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away could exhaust memory."""
    arrays.check_archive(path)
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            with archive.open(member) as part:
                corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            if corner:
                columns = sum((letter - 64) * 26**k for k, letter in enumerate(corner[1][::-1]))
                arrays.check_size(path, 8 * columns * int(corner[2]))


def _collect(
    path: Path, wanted: Sequence[str], header: Sequence[str], rows: Rows, delimiter: str | None
) -> Sheet:
    places, width = locate(wanted, header, path), len(header)
    sheet = Sheet([header[place].strip().lstrip("#% ") for place in places], delimiter)
    # Where spaces separate the cells, a missing one shifts the rest.
    least = width if delimiter == " " else 0
    pick, padding = itemgetter(*places), [""] * width
    chunks: list[list[pa.Array]] = []
    while True:
        picked, seen = [], 0
        for seen, (number, row) in enumerate(islice(rows, _BATCH), 1):  # noqa: B007
            if not (row and row[0].strip()) and not "".join(row).strip():
                sheet.blank.append(number)
                continue
            if len(row) != width:
                if len(row) < least or "".join(row[width:]).strip():
                    sheet.broken[number] = f"has {len(row)} cells, but the header has {width}"
                    row = []
                row = [*row, *padding]
            if row[0][:1].isalpha() and _TOTAL.match(row[0]):
                sheet.broken[number] = f"is a {row[0].strip()[:20]!r} line"
                row = padding
            sheet.rows.append(number)
            picked.append(pick(row))
        if picked:
            chunks.append([pa.array(column, pa.string()) for column in zip(*picked, strict=True)])
        if seen < _BATCH:
            break
    if not chunks:
        raise InputError(f"{path} has no rows below its header.")
    columns = (pa.chunked_array(column) for column in zip(*chunks, strict=True))
    sheet.columns = [pc.utf8_trim_whitespace(column) for column in columns]
    return sheet
