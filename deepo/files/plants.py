"""A plant, and perhaps its objective, from a JSON, .npz or MATLAB file."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from deepo.files import arrays, limits
from deepo.files.text import decode
from deepo.problem.checks import InputError
from deepo.problem.control import Objective, Plant, check_objective

_KEYS = {key.casefold(): key for key in ("A", "B", "Q", "R", "W", "setpoint", "dt")}


def read_plant(path: Path) -> tuple[Plant, Objective]:
    """Read A and B. Q, R and W default to the identity, and `setpoint` to zero."""
    limits.check_file(path)
    reader = {".json": _read_json, **arrays.READERS}.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"{path} must be a .json, .npz or .mat file.")
    stored = reader(path)
    found = _named(path, stored)
    arrays.check_as_floats(path, *found.values())
    try:
        if not {"A", "B"} <= found.keys():
            raise InputError(
                f"it needs arrays named A and B, but has {', '.join(stored) or 'none'}."
            )
        if "dt" in found and not np.any(found["dt"]):
            raise InputError("dt is 0, so the plant is continuous-time. Discretise it first.")
        for name in _KEYS.values():
            if name in found and found[name] is None:
                raise InputError(f"{name} holds no plain numbers, and objects are never unpickled.")
        plant = Plant(found["A"], found["B"])
        limits.check_dimension(plant.n + plant.m)
        Q, R = found.get("Q", np.eye(plant.n)), found.get("R", np.eye(plant.m))
        objective = Objective(Q, R, found.get("setpoint"), found.get("W"))
        check_objective(objective, plant.n, plant.m)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return plant, objective


def _named(path: Path, stored: dict[str, Any]) -> dict[str, Any]:
    """Case is free, unless A is a capital: r is then likelier a reference, and q a coordinate."""
    stored = {name.strip(): value for name, value in stored.items()}
    found = {key: stored[key] for key in _KEYS.values() if key in stored}
    for name, value in stored.items():
        key = _KEYS.get(name.casefold())
        if key is None or key in found:
            continue
        if "A" in stored and key in ("Q", "R", "W"):
            warnings.warn(f"{path}: {name} is not read. If it is {key}, rename it.", stacklevel=1)
        else:
            found[key] = value
    return found


def _read_json(path: Path) -> dict[str, Any]:
    with limits.reading(path, "JSON"):
        return dict(json.loads(decode(path.read_bytes())).items())
