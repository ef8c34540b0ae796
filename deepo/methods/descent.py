"""Drive the compiled iteration over a stack of systems, and collect the runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from deepo.kernels import iteration
from deepo.kernels.machine.workspace import as_table
from deepo.methods.coordinates import Coordinates
from deepo.methods.estimate import Estimates
from deepo.methods.regularization import Regularization, automatic
from deepo.methods.run import Run, Status
from deepo.methods.threads import stop_if_cancelled
from deepo.problem import checks
from deepo.problem.checks import Array, InputError
from deepo.problem.control import Objective, Policy

DIRECTIONS = {
    "gradient": iteration.GRADIENT,
    "natural": iteration.NATURAL,
    "gauss-newton": iteration.GAUSS_NEWTON,
}
_STATUSES = {
    iteration.CONVERGED: Status.converged,
    iteration.MAX_ITER: Status.max_iter,
    iteration.DIVERGED: Status.diverged,
    iteration.UNSTABLE_START: Status.unstable_start,
}
SOLVE_STEPS = 200  # the cap on policy iteration, which needs about ten
# The kernel returns to Python about this often, in multiply-adds, so that Ctrl-C is heard and a
# history grows with the steps taken and not with `max_iter`.
_WORK_OF_A_ROUND, _LONGEST_ROUND = 1e10, 2**15
_MANY = 1000  # steps in a call that earn a compilation for their size
_STATIONARY = 1e-9  # an `optimum` whose relative Newton step is smaller has E = 0
_ROUNDING = 4 * np.finfo(float).eps
_DRIFTED = 4  # times the rounding of a ξ that is formed anew
_FIRST_CHECK = 16  # long steps are checked for drift after this many, and at each doubling


@dataclass(frozen=True)
class Settings:
    """What all members of a batch share."""

    direction: str = "gradient"
    max_iter: int = 5000
    regularization: Regularization = 0.0
    history: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.direction, str) or self.direction not in DIRECTIONS:
            raise InputError(
                f"direction must be one of {list(DIRECTIONS)}, not {self.direction!r}."
            )
        vars(self).update(max_iter=checks.count("max_iter", self.max_iter, least=0))
        if not isinstance(self.regularization, str):
            vars(self).update(regularization=checks.number("regularization", self.regularization))
        elif self.regularization != "auto":
            raise InputError(
                f'regularization must be a number or "auto", not {self.regularization!r}.'
            )

    def gammas(self, estimates: Callable[[], Estimates], objective: Objective) -> Array | float:
        gamma = self.regularization
        return automatic(estimates(), objective) if isinstance(gamma, str) else gamma


def descend(
    systems: Coordinates,
    objective: Objective,
    settings: Settings,
    start: Array,
    step: Array | float | None,
    tolerance: Array | float = 0.0,
    optimum: Array | None = None,
    condition: Array | float = 0.0,
    gamma: Array | float = 0.0,
) -> list[Run]:
    """Iterate on each system from its θ in `start`. A `step` of None is searched for.

    `condition` is that of the data, and tells what rounding leaves of the `tolerance`. `gamma`
    is what `settings.gammas` gives.
    """
    n, m = systems.n, systems.m
    problems = systems.problems(objective, start, gamma)
    controls = np.zeros(len(systems), iteration.control_record(n, m))
    controls["M"] = systems.M
    controls["step"][:, 0, 0] = 0.0 if step is None else step
    _set_stopping(controls, systems, objective, tolerance, condition)
    if optimum is not None:
        _aim(controls, systems, objective, optimum, gamma)
    columns = 1 if optimum is None else 4
    codes, counts, histories = _rounds(systems, problems, controls, settings, step is None, columns)

    thetas, violation = _image(systems.basis, problems["xi"], m)
    thetas, drifts = np.where((counts == 0)[:, None, None], start, thetas), violation.max((1, 2))
    gammas = np.broadcast_to(gamma, len(systems)).tolist()
    results = zip(
        thetas, codes.tolist(), counts.tolist(), histories, drifts.tolist(), gammas, strict=True
    )
    return [
        Run(
            Policy._from_theta(theta),
            _STATUSES[code],
            count,
            history[:, iteration.COST],
            drift,
            **({} if optimum is None else _measures(history, settings.history)),
            regularization=used,
        )
        for theta, code, count, history, drift, used in results
    ]


def _image(basis: Array, xi: Array, m: int) -> tuple[Array, Array]:
    """θ = Ū₀ξ, and the size of each entry of X̄₀ξ − [I 0]."""
    image = basis @ xi
    return image[:, :m], np.abs(image[:, m:] - np.eye(xi.shape[1] - m, xi.shape[2]))


def _set_stopping(
    controls: np.ndarray,
    systems: Coordinates,
    objective: Objective,
    tolerance: Array | float,
    condition: Array | float,
) -> None:
    rounding, asked = np.reshape(_ROUNDING * condition, (-1, 1)), np.reshape(tolerance, (-1, 1))
    tolerances = np.where(asked > 0, np.maximum(asked, rounding), 0.0)
    setpoint_cost = objective.setpoint @ objective.Q @ objective.setpoint
    free = np.append(np.diag(objective.Q), setpoint_cost) <= 0
    sizes = np.column_stack([systems.sizes**2, np.ones(len(systems))])
    controls["tolerance"][:, 0], controls["setpoint_cost"] = tolerances, setpoint_cost
    controls["sizes"][:, 0] = sizes[:, :-1]
    controls["slack"][:, 0] = (rounding**2 + free * (tolerances / 10) ** 2) / sizes


def _correct_drift(systems: Coordinates, problems: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Put ξ back on its constraint where it has left it, and return those members.

    Each step leaves a rounding error of its own size, and early steps can dwarf the optimum.
    """
    basis, xi, m = systems.basis[members], problems["xi"][members], systems.m
    thetas, violation = _image(basis, xi, m)
    fresh = systems[members].lift(thetas)
    rounding = np.maximum(
        _image(basis, fresh, m)[1], _ROUNDING / 2 * np.abs(basis[:, m:]) @ np.abs(xi)
    )
    drifted = (violation > _DRIFTED * rounding).any(axis=(1, 2))
    problems["xi"][members[drifted]] = fresh[drifted]
    return members[drifted]


def _measures(history: Array, whole: bool) -> dict[str, Any]:
    decrease = history[1:, iteration.DECREASE] if whole else None
    gap, error = history[:, iteration.GAP], history[:, iteration.POLICY_ERROR]
    return {"gap": gap, "policy_error": error, "decrease": decrease}


def _aim(
    controls: np.ndarray,
    systems: Coordinates,
    objective: Objective,
    theta: Array,
    regularization: Array | float,
) -> None:
    """Store what the gap is measured against.

    At a true optimum E is rounding noise, and setting it to zero lets the gap fall to 1e-29 of its
    start. Any other policy keeps its E, so that the gap is still the difference of the costs.
    """
    best = systems.evaluate(objective, theta, regularization)
    stable = np.isfinite(best.cost)[:, None, None]
    H = np.where(stable, best.H, np.eye(systems.m))
    newton = np.linalg.pinv(H, rcond=0, hermitian=True) @ np.where(stable, best.E, 0.0)
    moving = np.linalg.norm(newton, axis=(1, 2)) > _STATIONARY * np.linalg.norm(theta, axis=(1, 2))
    controls["theta_best"] = theta
    controls["E_best"] = np.where(moving[:, None, None], best.E, 0.0)
    controls["H_best"] = np.where(stable, best.H, np.nan)


def _rounds(
    systems: Coordinates,
    problems: np.ndarray,
    controls: np.ndarray,
    settings: Settings,
    search: bool,
    columns: int,
) -> tuple[np.ndarray, np.ndarray, list[Array]]:
    """Call the kernel until every run has ended, and leave the last ξ in `problems`."""
    direction = DIRECTIONS[settings.direction]
    slow = not search and direction == iteration.GRADIENT  # the others end within a few steps
    w = iteration.iteration_workspace(problems, slow and len(problems) * settings.max_iter >= _MANY)
    rows, control_rows = as_table(problems), as_table(controls)
    steps_of_a_round = _WORK_OF_A_ROUND / (40 * (systems.n + 2) ** 3)
    codes, counts = np.zeros((2, len(problems)), int)
    max_iter = min(settings.max_iter, 2**60)
    checks_at = np.full(
        len(problems), max_iter if direction == iteration.GRADIENT else _FIRST_CHECK
    )
    pieces: list[list[Array]] = [[] for _ in problems]
    running = np.arange(len(problems))
    while len(running):
        stop_if_cancelled()
        budgets = np.minimum(checks_at[running], max_iter) - counts[running]
        budgets = budgets.clip(max=int(np.clip(steps_of_a_round / len(running), 4, _LONGEST_ROUND)))
        history = np.empty((len(running), budgets.max() + 1 if settings.history else 1, columns))
        history[:, 0] = (np.inf, np.inf, np.nan, np.nan)[:columns]  # stays after an unstable start
        controls["budget"][running, 0, 0] = budgets
        part, outcomes = rows[running], np.empty((len(running), 2))
        iteration.iterate(w, part, control_rows[running], direction, search, history, outcomes)
        rows[running] = part
        codes[running], steps = outcomes.astype(int).T
        counts[running] += steps
        for member, record, taken in zip(running.tolist(), history, steps.tolist(), strict=True):
            if settings.history and pieces[member]:  # it has started on its last iterate again
                pieces[member].append(record[1 : taken + 1].copy())
            else:
                pieces[member] = [record[: taken + 1].copy()]

        # A run counts as converged only on its constraint, so a corrected one is judged again.
        converged = running[(codes[running] == iteration.CONVERGED) & (steps > 0)]
        running = running[(codes[running] == iteration.MAX_ITER) & (counts[running] < max_iter)]
        due = running[counts[running] == checks_at[running]]
        checks_at[due] *= 2
        if len(converged) or len(due):
            running = np.union1d(running, _correct_drift(systems, problems, np.r_[converged, due]))
    return codes, counts, [part[0] if len(part) == 1 else np.concatenate(part) for part in pieces]
