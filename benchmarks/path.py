"""From raw arrays to the policy, against certainty equivalence by SLICOT and by NumPy."""

from collections.abc import Iterator

import numpy as np

import deepo
from benchmarks import peers
from benchmarks.race import Timed
from benchmarks.suite import cases
from deepo.methods.rivals.lean_riccati import lean_riccati

Race = tuple[str, int, Timed, dict[str, Timed]]
_CLOSE = 1e-9  # what every contestant must reach, relatively. DeePO's own tolerance is 1e-10.


def _close(found: np.ndarray, best: np.ndarray) -> bool:
    return bool((np.linalg.matrix_norm(found - best) <= _CLOSE * np.linalg.matrix_norm(best)).all())


def _whole_path(n: int, m: int, count: int) -> tuple[list[np.ndarray], deepo.Objective, np.ndarray]:
    stacks, objective = cases.raw_arrays(n, m, count), cases.tracking(n, m)
    models = map(deepo.identify, deepo.Dataset.many(*stacks))
    return stacks, objective, np.array([deepo.solve_riccati(p, objective).theta for p in models])


def _doublings(arrays: list[np.ndarray], objective: deepo.Objective, best: np.ndarray) -> int:
    """NumPy is told the fewest that will do, and so needs no test of its own."""
    return next(k for k in range(40) if _close(lean_riccati(*arrays, objective, k), best))


def single(n: int) -> Race:
    stacks, objective, best = _whole_path(n, max(n // 4, 1), 8)
    systems = list(zip(*stacks, strict=True))
    told = [_doublings(one, objective, theta) for one, theta in zip(systems, best, strict=True)]

    def ours() -> list[deepo.Run]:
        data = (deepo.Dataset(*one) for one in systems)
        return [deepo.run_deepo(each, objective, direction="gauss-newton") for each in data]

    rivals = {
        "SLICOT": lambda: [peers.slicot_policy(*one, objective) for one in systems],
        "NumPy": lambda: [
            lean_riccati(*one, objective, k) for one, k in zip(systems, told, strict=True)
        ],
    }
    assert _close(np.array([run.policy.theta for run in ours()]), best)
    assert all(_close(np.array(run()), best) for run in rivals.values())
    return "data to policy, alone", n, (ours, 8), {name: (run, 8) for name, run in rivals.items()}


def stacked(n: int) -> Race:
    count = 2 ** int(np.log2(np.clip(2**16 / n**2, 16, 1024)))
    stacks, objective, best = _whole_path(n, max(n // 2, 1), count)
    told = _doublings(stacks, objective, best)

    def ours() -> list[deepo.Run]:
        return deepo.run_deepo_many(deepo.Dataset.many(*stacks), objective, None, "gauss-newton")

    def numpy(size: int) -> Timed:
        cuts = [[X[first : first + size] for X in stacks] for first in range(0, count, size)]
        return lambda: [lean_riccati(*cut, objective, told) for cut in cuts], count

    rivals = {f"NumPy, {size} at once": numpy(size) for size in (count, count // 4, count // 16)}
    few = list(zip(*stacks, strict=True))[:16]
    rivals["NumPy, one by one"] = (
        lambda: [lean_riccati(*one, objective, told) for one in few],
        len(few),
    )
    rivals["SLICOT"] = lambda: [peers.slicot_policy(*one, objective) for one in few], len(few)
    assert _close(np.array([run.policy.theta for run in ours()]), best)
    return "data to policy, stack", n, (ours, count), rivals


def online() -> Race:
    (first, samples), objective = cases.stream(500), cases.tracking(4, 2)
    learners = deepo.OnlineDeePO(first, objective), peers.Recursive(first, objective)
    ours, theirs = (
        (lambda each=each: [each.update(*sample) for sample in samples], len(samples))
        for each in learners
    )
    ours[0](), theirs[0]()
    np.testing.assert_allclose(learners[0].policy.theta, learners[1].theta, atol=1e-3)
    return "online update", 4, ours, {"RLS and SLICOT": theirs}


def races(sizes: list[int]) -> Iterator[Race]:
    yield from map(single, sizes)
    yield from map(stacked, sizes)
    yield online()
