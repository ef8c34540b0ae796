"""How to replay a table of revision 1, whose ν bounds and outcomes were defined otherwise."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from deepo.studies import formulas, rates, stepsize

EVERY_ROW = "system >= 0"


@dataclass(frozen=True)
class Older:
    changed: dict[str, str] = field(default_factory=dict)
    """Columns that have another meaning now, each with a query for the rows where that is so."""
    run: Callable[..., Iterator[Any]] | None = None
    """Replaces the study's `run`, and also gets the stored rows."""


def _rates(settings: Any, seed: int, systems: range, stored: pd.DataFrame) -> Iterator[Any]:
    steps = stored.set_index(["method", "step_rule"]).step.to_dict()
    return rates.run(settings, seed, systems, steps)


def _stepsize(settings: Any, seed: int, systems: range, stored: pd.DataFrame) -> Iterator[Any]:
    return stepsize.run(settings, seed, systems, stored.step.tolist())


def _formulas(settings: Any, seed: int, systems: range, stored: pd.DataFrame) -> Iterator[Any]:
    return (row for row in formulas.run(settings, seed, systems) if row.check in set(stored.check))


def _bounds(*quantities: str) -> dict[str, str]:
    return {f"{name}_{kind}": EVERY_ROW for name in quantities for kind in ("certified", "sampled")}


_SAMPLED = "check in ('dominance', 'smoothness', 'step_sign', 'gain_gradient')"
# The stopping rule now weighs each state by its value, so a run can end some steps sooner or later.
_STOPPED = dict.fromkeys(("status", "iterations"), "status in ('converged', 'max_iter')")
OLDER = {
    "paper": Older({"outcome": EVERY_ROW}),
    "rates": Older(_bounds("nu", "smoothness", "dominance") | _STOPPED, _rates),
    "formulas": Older({"error_printed": _SAMPLED, "error_corrected": _SAMPLED}, _formulas),
    "redraws": Older(_bounds("limit") | dict.fromkeys(("outcome", "iterations"), EVERY_ROW)),
    "equivalence": Older(
        {"scaling_least": "basis == 'literal'"}
        | dict.fromkeys(("limit_status", "limit_distance"), EVERY_ROW)
    ),
    "stepsize": Older(_bounds("nu", "limit") | {"outcome": EVERY_ROW}, _stepsize),
}
