"""The paper's experiment on many fresh datasets, at several levels of noise."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from deepo.methods.optimization import run_deepo_many
from deepo.problem.checks import InputError
from deepo.problem.control import zero_policy
from deepo.studies.analysis import Analysis, analyse
from deepo.studies.draws import draw, outcome
from deepo.studies.settings import Redraws
from deepo.studies.systems import FAILED, System, cell, stream

_AT_ONCE = 256  # bounds the memory of the histories


@dataclass(frozen=True)
class Row:
    system: int
    noise: float
    step: float
    outcome: str = FAILED
    iterations: int = 0
    gap: float = np.nan
    gap_start: float = np.nan
    limit_certified: float = np.nan
    limit_sampled: float = np.nan
    limit_local: float = np.nan


def system(settings: Redraws, seed: int, index: int) -> System:
    return draw(settings, cell(index, settings.noise)[0], stream(seed, "redraws", index))


def run(settings: Redraws, seed: int, systems: range) -> Iterator[Row]:
    for first in range(0, len(systems), _AT_ONCE):
        members: dict[tuple[int, float], Analysis] = {}
        for index in systems[first : first + _AT_ONCE]:
            [noise], rng = cell(index, settings.noise), stream(seed, "redraws", index)
            try:
                members[index, noise] = analyse(draw(settings, noise, rng), rng, settings.rays)
            except InputError:
                yield Row(index, noise, settings.step)
        if members:
            yield from _rows(settings, members)


def _rows(settings: Redraws, members: dict[tuple[int, float], Analysis]) -> Iterator[Row]:
    analyses, step = list(members.values()), settings.step
    runs = run_deepo_many(
        [analysis.system.data for analysis in analyses],
        analyses[0].system.objective,
        step,
        initial=zero_policy(4, 2),
        max_iter=settings.max_iter,
        optimum=[analysis.landscape.optimum for analysis in analyses],
    )
    for (index, noise), analysis, result in zip(members, analyses, runs, strict=True):
        assert result.gap is not None
        limits = analysis.deepo.limits
        end = outcome(result, step < limits[-1])
        yield Row(
            index, noise, step, end, result.iterations, result.gap[-1], result.gap[0], *limits
        )
