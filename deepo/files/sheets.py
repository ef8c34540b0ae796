"""Find the named columns in delimited text or in a spreadsheet, and collect their cells."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from python_calamine import CalamineWorkbook

from deepo.files import arrays
from deepo.files.text import decode
from deepo.problem.checks import InputError

_HEADER_SEARCH = 200  # lines
_DELIMITERS = (",", ";", "\t", "|", " ")
_BATCH = 100_000  # rows held as Python strings at a time
Rows = Iterator[tuple[int, Sequence[str]]]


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


def _fit(wanted: Sequence[str], header: Sequence[str]) -> tuple[int, int]:
    """Rank a candidate for the header: by the names that it has, then by its words."""
    words = sum(bool(re.match(r"\W*[^\W\d]", cell)) for cell in header)
    return sum(bool(matches(name, header)) for name in wanted), words


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip().lstrip("#% ") for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def read_text(path: Path, wanted: Sequence[str]) -> Sheet:
    with arrays.reading(path, "delimited text"):
        text = decode(path.read_bytes())
        if "\0" in text[:4096]:
            raise InputError(f"{path} is not text. A log is delimited text, .xlsx, .npz or .mat.")
        lines = io.StringIO(text.replace("\r\r\n", "\n").rstrip("\x1a"), newline=None)
        del text
        candidates = [
            (number, delimiter, next(_split([line[:100_000]], delimiter), []))
            for number, line in enumerate(islice(lines, _HEADER_SEARCH), 1)
            for delimiter in _DELIMITERS
        ]

        def rank(candidate: tuple[int, str, list[str]]) -> tuple[int, ...]:
            number, delimiter, header = candidate
            found, words = _fit(wanted, header)
            # A title may mention the names too, so the last line that has them all is the header.
            return found, delimiter != " ", number if found == len(wanted) else words

        number, delimiter, header = max(candidates, key=rank, default=(0, ",", []))
        lines.seek(0)
        reader = _split(islice(lines, number, None), delimiter)
        rows = ((number + reader.line_num, row) for row in reader)  # type: ignore[attr-defined]
        return _collect(path, wanted, header, rows, delimiter)


def read_workbook(path: Path, wanted: Sequence[str], sheet: str | None) -> Sheet:
    with arrays.reading(path, "a spreadsheet"):
        if path.suffix.lower() != ".xls":
            arrays.check_archive(path)
        book = CalamineWorkbook.from_path(path)
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f'{path} has no sheet "{sheet}", only {", ".join(book.sheet_names)}.')
        headers = {}
        for name in book.sheet_names if sheet is None else [sheet]:
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            top = [
                (k, [str(cell) for cell in row]) for k, row in enumerate(cells[:_HEADER_SEARCH], 1)
            ]
            headers[name] = (
                *max(top, key=lambda row: _fit(wanted, row[1]), default=(0, [])),
                cells,
            )
        whole = [name for name in headers if _fit(wanted, headers[name][1])[0] == len(wanted)]
        if len(whole) > 1:
            raise InputError(f"sheets {', '.join(whole)} all have these columns. Pass --sheet.")
        number, header, cells = max(headers.values(), key=lambda found: _fit(wanted, found[1]))
        rows = (
            (k, [str(cell) for cell in row]) for k, row in enumerate(cells[number:], number + 1)
        )
        return _collect(path, wanted, header, rows, None)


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
