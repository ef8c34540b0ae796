"""Find a tracking controller from a log of states and inputs."""

import argparse
import csv
import json
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from deepo.fitting.fit import Fit, fit_log
from deepo.fitting.log import Log
from deepo.fitting.reading import Request, read_log
from deepo.methods.run import Status
from deepo.problem import checks
from deepo.problem.checks import Array, InputError
from deepo.problem.control import Objective

FORMAT_VERSION = 1
_MARKS = {"point": ".", "comma": ","}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, help="delimited text, .xlsx, .npz or .mat, with one row a time step")
    add("--states", required=True, type=_names, metavar="A,B", help="the state columns")
    add("--inputs", required=True, type=_names, metavar="C,D", help="the input columns")
    add("--setpoint", metavar="40,35", help="one value a state (default: the operating point)")
    weights = "a number, a diagonal such as 1,5, or rows such as '2,1;1,2' (default: 1)"
    add("--Q", "-Q", default="1", help=f"the weight of the states: {weights}")
    add("--R", "-R", default="1", help="the weight of the inputs, in the same forms")
    add(
        "--operating-point",
        metavar="VALUES",
        help="taken out before the fit: the states and then the inputs, or 'mean' (default: zero)",
    )
    add("--regularization", type=float, default=0.0, metavar="GAMMA", help="(default: 0)")
    add("--time", metavar="COLUMN", help="a time column, to find gaps and uneven sampling")
    add("--sheet", help="the sheet to read, if several have the columns")
    add("--decimal", choices=list(_MARKS), help="the decimal mark, if the file leaves it open")
    add(
        "--plot",
        nargs="?",
        const=Path("fit.png"),
        type=Path,
        metavar="FILE",
        help="draw the log and the predicted response (default: fit.png; also .pdf or .svg)",
    )
    add("--json", action="store_true", help="print the result as JSON")


def run(options: argparse.Namespace) -> int:
    if options.plot and options.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot needs a .png, .pdf or .svg file, not {options.plot}.")
    decimal = _MARKS.get(options.decimal)
    log = read_log(
        options.log, Request(options.states, options.inputs, options.time, options.sheet, decimal)
    )
    for note in log.notes:
        warnings.warn(note, stacklevel=1)
    _, sampling, time_notes = log.timing()
    for note in time_notes:
        warnings.warn(note, stacklevel=1)

    n, m = len(log.states), len(log.inputs)
    x_offset, u_offset = np.split(_operating_point(options.operating_point, log), [n])
    setpoint = x_offset if options.setpoint is None else _values("--setpoint", options.setpoint, n)
    objective = Objective(_weight("--Q", options.Q, n), _weight("--R", options.R, m), setpoint)
    fit = fit_log(log, objective, x_offset, u_offset, options.regularization)
    result = _result(log, objective, fit) | {
        "operating_point": {"states": x_offset.tolist(), "inputs": u_offset.tolist()},
        "regularization": options.regularization,
        "sampling": asdict(sampling) if sampling else None,
        "warnings": log.notes + time_notes,
    }
    print(json.dumps(result, indent=2) if options.json else _text(result))
    if options.plot:
        from deepo.fitting.plot import draw_fit  # matplotlib takes a second to load

        draw_fit(log, fit, setpoint, options.plot)
    if fit.run.status is not Status.converged:
        raise InputError("the policy did not converge. Check that --Q weights every state.")
    return 0


def _names(text: str) -> list[str]:
    names = [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]
    if not names or not all(names):
        raise argparse.ArgumentTypeError(f"{text!r} has an empty column name")
    return names


def _values(flag: str, text: str, size: int | None = None) -> Array:
    try:
        values = np.array([float(part) for part in text.replace(",", " ").split()])
    except ValueError:
        raise InputError(
            f"{flag} must be numbers with commas between them, not {text!r}."
        ) from None
    checks.require_finite(flag, values)
    if size is not None and len(values) != size:
        raise InputError(f"{flag} needs {size} values, one for each column, but has {len(values)}.")
    return values


def _weight(flag: str, text: str, size: int) -> Array:
    rows = text.split(";")
    if len(rows) == size > 1:
        return np.array([_values(f"each row of {flag}", row, size) for row in rows])
    if len(rows) > 1:
        raise InputError(f"{flag} needs {size} rows, but has {len(rows)}.")
    values = _values(flag, text)
    return np.diag(np.full(size, values[0]) if len(values) == 1 else _values(flag, text, size))


def _operating_point(text: str | None, log: Log) -> Array:
    signals = np.vstack([log.x, log.u])
    if text == "mean" and len(starts := log.usable()):
        return signals[:, starts].mean(axis=1)
    if text in (None, "mean"):
        return np.zeros(len(signals))
    return _values("--operating-point (the states, then the inputs)", str(text), len(signals))


def _result(log: Log, objective: Objective, fit: Fit) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "states": [signal.name for signal in log.states],
        "inputs": [signal.name for signal in log.inputs],
        "gain": fit.policy.gain.tolist(),
        "feedforward": fit.policy.feedforward.tolist(),
        "status": fit.run.status,
        "iterations": fit.run.iterations,
        "spectral_radius": fit.spectral_radius,
        "setpoint": objective.setpoint.tolist(),
        "steady_state": fit.steady_state.tolist(),
        "steady_input": fit.steady_input.tolist(),
        "riccati_distance": fit.riccati_distance,
        "rows": len(log.rows),
        "transitions": fit.data.samples,
        "condition": fit.data.condition,
        "residual_rms": fit.residual_rms.tolist(),
        "r_squared": fit.r_squared.tolist(),
        "r_squared_change": fit.r_squared_change.tolist(),
        "Q": objective.Q.tolist(),
        "R": objective.R.tolist(),
    }


def _grid(columns: list[str], rows: dict[str, list[float]]) -> list[str]:
    table = [["", *columns], *([name, *(f"{v:.6g}" for v in row)] for name, row in rows.items())]
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    return [f"  {name:{first}}  " + "  ".join(map(str.rjust, row, widths)) for name, *row in table]


def _text(result: dict[str, Any]) -> str:
    states, inputs = result["states"], result["inputs"]
    policy = np.column_stack([result["gain"], result["feedforward"]]).tolist()
    quality = {
        "residual (rms)": result["residual_rms"],
        "R2 of the next state": result["r_squared"],
        "R2 of its change": result["r_squared_change"],
    }
    sampling = "Sampling: period {period:.6g}, from {shortest:.6g} to {longest:.6g}, {gaps} gaps"
    lines = [
        "Policy: input = gain * state + feedforward",
        *_grid([*states, "feedforward"], dict(zip(inputs, policy, strict=True))),
        "",
        "Status: {status} after {iterations} steps".format_map(result),
        "Distance from the Riccati answer: {riccati_distance:.1e} (relative)".format_map(result),
        "Closed-loop spectral radius: {spectral_radius:.6g}".format_map(result),
        "",
        "Predicted steady state",
        *_grid(states, {"setpoint": result["setpoint"], "state": result["steady_state"]}),
        *_grid(inputs, {"input": result["steady_input"]}),
        "",
        "Data: {transitions} transitions, condition number {condition:.3g}".format_map(result),
        *([sampling.format_map(result["sampling"])] if result["sampling"] else []),
        "Fit, one step ahead",
        *_grid(states, quality),
    ]
    return "\n".join(lines)
