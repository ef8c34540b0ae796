"""Measured rates against ν and against the local rate, on random systems.

DeePO, model-based PO and the Riccati solve all work on the same data, the last two through the
least-squares model. The iterations start from the zero policy.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from deepo.methods.optimization import run_deepo_many, run_model_po_many
from deepo.methods.run import Run, Status
from deepo.problem.checks import InputError
from deepo.problem.control import zero_policy
from deepo.problem.sampling import random_plant, simulate
from deepo.rates.measured import measured_rate
from deepo.studies.analysis import Analysis, Theory, analyse
from deepo.studies.settings import Rates, Size
from deepo.studies.systems import FAILED, System, cell, stream, unit_objective

METHODS = ("deepo", "model_po")
STEP_RULES = ("certified", "sampled", "practical")
_PAST_THE_TAIL = 1e-11  # a tolerance on θ, at which the gap is below 1e-18 of its start


@dataclass(frozen=True)
class Row:
    system: int
    n: int
    m: int
    samples: int
    radius: float
    method: str = "riccati"
    step_rule: str = "none"
    step: float = np.nan
    status: str = FAILED
    iterations: int = 0
    gap: float = np.nan
    gap_start: float = np.nan
    asymptotic: bool = False
    rate_measured: float = np.nan
    rate_worst: float = np.nan
    rate_local: float = np.nan
    nu_certified: float = np.nan
    nu_sampled: float = np.nan
    rate_best: float = np.nan
    smoothness_certified: float = np.nan
    smoothness_sampled: float = np.nan
    smoothness_local: float = np.nan
    dominance_certified: float = np.nan
    dominance_sampled: float = np.nan
    dominance_local: float = np.nan
    scaling_condition: float = np.nan
    mode_condition: float = np.nan
    error: str = ""


def _blank(settings: Rates, index: int) -> Row:
    size, radius, ratio = cell(index, settings.sizes, settings.radius, settings.sample_ratio)
    return Row(index, size.n, size.m, math.ceil(ratio * (size.n + size.m)), radius)


def _draw(settings: Rates, row: Row, rng: np.random.Generator) -> System:
    plant = random_plant(row.n, row.m, row.radius, rng)
    data = simulate(plant, row.samples, settings.noise, rng)
    return System(plant, data, unit_objective(row.n, row.m, settings.setpoint))


def system(settings: Rates, seed: int, index: int) -> System:
    return _draw(settings, _blank(settings, index), stream(seed, "rates", index))


def run(settings: Rates, seed: int, systems: range) -> Iterator[Row]:
    for size in settings.sizes:
        members: dict[Row, Analysis] = {}
        for index in (index for index in systems if cell(index, settings.sizes) == [size]):
            row, rng = _blank(settings, index), stream(seed, "rates", index)
            try:
                members[row] = analyse(_draw(settings, row, rng), rng, settings.rays)
            except InputError as error:
                row = replace(row, error=str(error))
                yield row
                for method in METHODS:
                    yield from (replace(row, method=method, step_rule=rule) for rule in STEP_RULES)
        yield from (_riccati_row(*member) for member in members.items())
        for method in METHODS if members else ():
            yield from _method_rows(settings, size, method, members)


def _riccati_row(row: Row, analysis: Analysis) -> Row:
    """Its gap is what one more policy-iteration step would gain, tr(ΦEᵀH⁻¹E)."""
    best = analysis.landscape.best
    gap = np.sum((best.E @ best.Phi) * np.linalg.solve(best.H, best.E))
    return replace(row, status=Status.converged, gap=float(gap))


def _method_rows(
    settings: Rates, size: Size, method: str, members: dict[Row, Analysis]
) -> Iterator[Row]:
    analyses = list(members.values())
    theories: list[Theory] = [getattr(analysis, method) for analysis in analyses]
    rows = [_with_constants(row, method, analysis) for row, analysis in members.items()]
    many: Callable[..., list[Run]] = run_deepo_many if method == "deepo" else run_model_po_many
    sources = [a.system.data if method == "deepo" else a.landscape.plant for a in analyses]
    steps = np.array([(*theory.limits[:2], theory.practical_step) for theory in theories])
    lengths = (settings.certified_iter, min(settings.sampled_iter, size.max_iter), size.max_iter)
    for rule, step, max_iter in zip(STEP_RULES, steps.T, lengths, strict=True):
        runs = many(
            sources,
            analyses[0].system.objective,
            step=np.nan_to_num(step, nan=1.0),  # an unstable start has no limits, and takes no step
            initial=zero_policy(size.n, size.m),
            max_iter=max_iter,
            tol=_PAST_THE_TAIL,
            optimum=[analysis.landscape.optimum for analysis in analyses],
        )
        for row, theory, eta, result in zip(rows, theories, step, runs, strict=True):
            yield _with_run(replace(row, step_rule=rule, step=eta), theory, result)


def _with_constants(row: Row, method: str, analysis: Analysis) -> Row:
    theory, plain = getattr(analysis, method), analysis.model_po.modes
    row = replace(
        row,
        method=method,
        rate_best=theory.modes.best_rate,
        smoothness_local=plain.smoothness,
        dominance_local=plain.dominance,
        scaling_condition=np.linalg.cond(theory.M),
        mode_condition=theory.modes.fastest / theory.modes.slowest,
    )
    if theory.certified is None:
        return row
    return replace(
        row,
        smoothness_certified=theory.certified.smoothness,
        smoothness_sampled=theory.sampled.smoothness,
        dominance_certified=theory.certified.dominance,
        dominance_sampled=theory.sampled.dominance,
    )


def _with_run(row: Row, theory: Theory, result: Run) -> Row:
    assert result.gap is not None
    row = replace(row, status=result.status, gap=result.gap[-1], gap_start=result.gap[0])
    if result.status is Status.unstable_start:
        return row
    measured, (nu_certified, nu_sampled) = measured_rate(result), theory.nus(row.step)
    return replace(
        row,
        iterations=result.iterations,
        asymptotic=measured.asymptotic,
        rate_measured=measured.rate,
        rate_worst=measured.worst,
        rate_local=theory.modes.local_rate(row.step).rate,
        nu_certified=nu_certified,
        nu_sampled=nu_sampled,
    )
