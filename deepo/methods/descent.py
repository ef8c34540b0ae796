"""Drive the compiled iteration over a stack of systems, and collect the runs."""

from dataclasses import dataclass

import numpy as np

from deepo.kernels import iteration
from deepo.kernels.workspace import as_table
from deepo.methods.coordinates import Coordinates
from deepo.methods.run import Run, Status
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
# The kernel returns to Python about this often, in multiply-adds, so that Ctrl-C is heard and a
# history grows with the steps taken and not with `max_iter`.
_WORK_OF_A_ROUND = 4e9
_MANY = 1000  # steps in a call that earn a compilation for their size
_STATIONARY = 1e-9  # an `optimum` whose relative Newton step is smaller has E = 0


@dataclass(frozen=True)
class Settings:
    """What all members of a batch share."""

    direction: str = "gradient"
    max_iter: int = 5000
    regularization: float = 0.0
    history: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.direction, str) or self.direction not in DIRECTIONS:
            raise InputError(
                f"direction must be one of {list(DIRECTIONS)}, not {self.direction!r}."
            )
        vars(self).update(
            max_iter=checks.count("max_iter", self.max_iter, least=0),
            regularization=checks.number("regularization", self.regularization),
        )


def descend(
    systems: Coordinates,
    objective: Objective,
    settings: Settings,
    start: Array,
    step: Array | float | None,
    tolerance: Array | float = 0.0,
    optimum: Array | None = None,
) -> list[Run]:
    """Iterate on each system from its θ in `start`. A `step` of None is searched for."""
    n, m = systems.n, systems.m
    problems = systems.problems(objective, start, settings.regularization)
    controls = np.zeros(len(systems), iteration.control_record(n, m))
    controls["M"] = systems.M
    controls["step"][:, 0, 0] = 0.0 if step is None else step
    controls["tolerance"][:, 0, 0] = tolerance
    if optimum is not None:
        _aim(controls, systems, objective, optimum, settings.regularization)
    columns = 1 if optimum is None else 4
    codes, counts, histories = _rounds(problems, controls, settings, step is None, columns)

    image = systems.basis @ problems["xi"]
    drifts = np.abs(image[:, m:] - np.eye(n, n + 1)).max(axis=(1, 2))
    thetas = np.where((counts == 0)[:, None, None], start, image[:, :m])
    results = zip(thetas, codes.tolist(), counts.tolist(), histories, drifts.tolist(), strict=True)
    return [
        Run(
            Policy._from_theta(theta),
            _STATUSES[code],
            count,
            history[:, iteration.COST],
            drift,
            *(() if optimum is None else _measures(history, settings.history)),
        )
        for theta, code, count, history, drift in results
    ]


def _measures(history: Array, whole: bool) -> tuple[Array, Array, Array | None]:
    decrease = history[1:, iteration.DECREASE] if whole else None
    return history[:, iteration.GAP], history[:, iteration.POLICY_ERROR], decrease


def _aim(
    controls: np.ndarray,
    systems: Coordinates,
    objective: Objective,
    theta: Array,
    regularization: float,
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
    problems: np.ndarray, controls: np.ndarray, settings: Settings, search: bool, columns: int
) -> tuple[np.ndarray, np.ndarray, list[Array]]:
    """Call the kernel until every run has ended, and leave the last ξ in `problems`."""
    slow = not search and settings.direction == "gradient"  # the others end within a few steps
    w = iteration.iteration_workspace(problems, slow and len(problems) * settings.max_iter >= _MANY)
    rows, control_rows = as_table(problems), as_table(controls)
    step_work = 40 * (problems.dtype["Q"].shape[0] + 2) ** 3
    codes, counts = np.zeros((2, len(problems)), int)
    pieces: list[list[Array]] = [[] for _ in problems]
    running, done = np.arange(len(problems)), 0
    while len(running):
        budget = min(
            settings.max_iter - done,
            max(32, int(_WORK_OF_A_ROUND / step_work / max(8, len(running)))),
        )
        history = np.empty((len(running), budget + 1 if settings.history else 1, columns))
        history[:, 0] = (np.inf, np.inf, np.nan, np.nan)[:columns]  # stays after an unstable start
        part, outcomes = rows[running], np.empty((len(running), 2))
        direction = DIRECTIONS[settings.direction]
        iteration.iterate(
            w, part, control_rows[running], direction, search, budget, history, outcomes
        )
        rows[running] = part
        codes[running], steps = outcomes.astype(int).T
        counts[running] += steps
        for member, record, taken in zip(running.tolist(), history, steps.tolist(), strict=True):
            if settings.history and done:  # a later round starts on the last iterate again
                pieces[member].append(record[1 : taken + 1].copy())
            else:
                pieces[member] = [record[: taken + 1].copy()]
        done += budget
        running = running[(codes[running] == iteration.MAX_ITER) & (done < settings.max_iter)]
    return codes, counts, [part[0] if len(part) == 1 else np.concatenate(part) for part in pieces]
