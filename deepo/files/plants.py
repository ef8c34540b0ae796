"""A plant, and perhaps its objective, from a JSON, .npz or MATLAB file."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from deepo.files import arrays
from deepo.files.text import decode
from deepo.problem.checks import InputError
from deepo.problem.control import Objective, Plant, check_objective

_KEYS = {key.casefold(): key for key in ("A", "B", "Q", "R", "W", "setpoint", "dt")}


def read_plant(path: Path) -> tuple[Plant, Objective]:
    """Read A and B. Q, R and W default to the identity, and `setpoint` to zero."""
    arrays.check_file(path)
    reader = {".json": _read_json, **arrays.READERS}.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"{path} must be a .json, .npz or .mat file.")
    stored = reader(path)
    # Other case and spacing are accepted, but the exact name wins: a file may hold both Q and q.
    found = {_KEYS.get(name.strip().casefold()): value for name, value in stored.items()} | stored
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
        arrays.check_dimension(plant.n + plant.m)
        Q, R = found.get("Q", np.eye(plant.n)), found.get("R", np.eye(plant.m))
        objective = Objective(Q, R, found.get("setpoint"), found.get("W"))
        check_objective(objective, plant.n, plant.m)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return plant, objective


def _read_json(path: Path) -> dict[str, Any]:
    with arrays.reading(path, "JSON"):
        return dict(json.loads(decode(path.read_bytes())).items())
