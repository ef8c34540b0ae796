"""Read the states, inputs and times of a log, and note everything that is wrong with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from deepo.files import arrays, cells, sheets
from deepo.fitting.log import MOST_LISTED, Log, Signal
from deepo.problem import checks
from deepo.problem.checks import Array, InputError

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


@dataclass(frozen=True)
class Request:
    """Which columns to read, and how to settle what the file leaves open."""

    states: Sequence[str]
    inputs: Sequence[str]
    time: str | None = None
    sheet: str | None = None
    decimal: str | None = None

    @property
    def names(self) -> list[str]:
        return [*self.states, *self.inputs, *([self.time] if self.time else [])]


def read_log(path: Path, request: Request) -> Log:
    """A cell that is missing or not a finite number becomes NaN, and is noted."""
    arrays.check_dimension(len(request.states) + len(request.inputs))
    arrays.check_file(path)
    suffix = path.suffix.lower()
    if suffix in arrays.READERS:
        return _from_arrays(path, arrays.READERS[suffix](path), request)
    if suffix in _WORKBOOKS:
        return _from_sheet(sheets.read_workbook(path, request.names, request.sheet), request)
    return _from_sheet(sheets.read_text(path, request.names), request)


def _listed(faults: list[tuple[int, str]], total: int) -> list[str]:
    notes = [f"row {row}{fault}" for row, fault in sorted(faults)[:MOST_LISTED]]
    return notes + [f"{total - len(notes)} more cells or rows are unusable"] * (total > len(notes))


def _from_sheet(sheet: sheets.Sheet, request: Request) -> Log:
    n, d, rows = (
        len(request.states),
        len(request.states) + len(request.inputs),
        np.array(sheet.rows),
    )
    decimal = request.decimal or cells.decimal_mark(sheet.columns, sheet.delimiter)
    faults = [(row, f" {reason}") for row, reason in sheet.broken.items()]
    signals, total, whole = [], len(faults), ~np.isin(rows, list(sheet.broken))
    for place, (name, text) in enumerate(zip(sheet.names, sheet.columns, strict=True)):
        values = (cells.numbers if place < d else cells.seconds)(text, decimal)
        bad = np.flatnonzero(~np.isfinite(values) & whole)
        total += len(bad)
        for index in bad[:MOST_LISTED]:
            cell = text[int(index)].as_py()
            fault = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
            faults.append((rows[index], f', column "{name}": {fault}'))
        signals.append(Signal(name, values))
    notes = _listed(faults, total)
    inside = [row for row in sheet.blank if rows[0] < row < rows[-1]]
    if inside and not request.time:
        notes.append(
            f"{len(inside)} blank rows were skipped, the first at row {inside[0]}. If they stand "
            "for lost samples or divide experiments, name the time column with --time"
        )
    return Log(signals[:n], signals[n:d], signals[d] if request.time else None, rows, notes)


def _from_arrays(path: Path, stored: dict[str, Any], request: Request) -> Log:
    for name, value in list(stored.items()):  # a record array holds named columns
        if isinstance(value, np.ndarray) and value.dtype.names:
            stored |= {field: value[field] for field in value.dtype.names if field not in stored}
            del stored[name]
    names = list(stored)
    groups = [
        _columns(names[k], stored[names[k]]) for k in sheets.locate(request.names, names, path)
    ]
    n, d = len(request.states), len(request.states) + len(request.inputs)
    states, inputs, times = (
        [signal for group in part for signal in group]
        for part in (groups[:n], groups[n:d], groups[d:])
    )
    arrays.check_dimension(len(states) + len(inputs))
    length = len(states[0].values)
    faults, total = [], 0
    for signal in (*states, *inputs, *times):
        short = signal in inputs and len(signal.values) == length - 1
        if len(signal.values) != length and not short:
            raise InputError(
                f'"{signal.name}" has {len(signal.values)} rows, "{states[0].name}" has {length}.'
            )
        bad = np.flatnonzero(~np.isfinite(signal.values))
        total += len(bad)
        faults += [
            (k + 1, f', column "{signal.name}": {signal.values[k]} is not finite')
            for k in bad[:MOST_LISTED]
        ]
    if len(times) > 1:
        raise InputError(f'"{request.time}" has {len(times)} columns, but time needs one.')
    inputs = [Signal(u.name, np.append(u.values, np.nan)[:length]) for u in inputs]
    rows = np.arange(1, length + 1)
    return Log(states, inputs, times[0] if times else None, rows, _listed(faults, total))


def _columns(name: str, value: Any) -> list[Signal]:
    """A matrix holds several signals, and time runs along its longer side."""
    if value is None:
        raise InputError(f'"{name}" holds no plain numbers, and objects are never unpickled.')
    array: Array = np.atleast_2d(checks.real_array(f'"{name}"', value))
    if array.ndim > 2 or array.size == 0:
        raise InputError(f'"{name}" must be a vector or a matrix, but has shape {array.shape}.')
    array = array.T if array.shape[0] >= array.shape[1] else array
    if len(array) == 1:
        return [Signal(name, array[0])]
    return [Signal(f"{name}[{k}]", values) for k, values in enumerate(array)]
