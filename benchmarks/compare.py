"""Time deepo beside its peers, in turns within one run: `make bench`."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import deepo
from benchmarks import flops, peers
from benchmarks.plain import plain_deepo
from benchmarks.suite import cases
from deepo.drawing import style
from deepo.files.atomic import write_text
from deepo.files.tables import environment
from deepo.suite.formats import cell

OUTPUT = Path("results/bench")
_ROUNDS = 15
_PAIRS = ((4, 2048), (8, 2048), (16, 2048), (64, 8), (256, 2))
_PEER_SYSTEMS = 64  # a peer solves one system at a time, so part of the batch gives its speed
Timed = tuple[Callable[[], object], int]  # some work, and how many units it holds


@dataclass(frozen=True)
class Result:
    work: str
    deepo_us: float
    peer: str
    peer_us: float
    ratio: float
    share_of_peak: float = np.nan


def _race(work: str, ours: Timed, others: dict[str, Timed], busy: float = np.nan) -> Result:
    """The least time of each, over rounds of taking turns. `busy` is a unit's time at peak."""
    entries = {"deepo": ours, **others}
    least = dict.fromkeys(entries, np.inf)
    for _ in range(_ROUNDS):
        for name, (run, units) in entries.items():
            start = time.perf_counter()
            run()
            least[name] = min(least[name], (time.perf_counter() - start) / units)
    mine, peer = least["deepo"], min(others, key=least.__getitem__)
    return Result(work, 1e6 * mine, peer, 1e6 * least[peer], least[peer] / mine, busy / mine)


def _pair(n: int, count: int, peak: float) -> Result:
    F = cases.stable_matrices(n, count)
    Q, W = (X @ X.mT / n + np.eye(n) for X in np.random.default_rng(1).normal(size=(2, *F.shape)))
    systems = list(zip(F, Q, W, strict=True))[:_PEER_SYSTEMS]
    found = np.array(deepo.solve_lyapunov_pair(F, Q, W))[:, 0]
    for solve in peers.LYAPUNOV.values():
        np.testing.assert_allclose(solve(*systems[0]), found, atol=1e-10)
    return _race(
        f"Lyapunov pair, n = {n}, batch of {count}",
        (lambda: deepo.solve_lyapunov_pair(F, Q, W), count),
        {
            name: (lambda solve=solve: [solve(*system) for system in systems], len(systems))
            for name, solve in peers.LYAPUNOV.items()
        },
        flops.pair_operations(F) / peak,
    )


def _iterations() -> Iterator[Result]:
    batch, objective = cases.datasets(4, 2, 512), cases.tracking(4, 2)
    steps = cases.safe_steps(batch, objective) / 20

    def many(threads: int = 1) -> None:
        runs = deepo.run_deepo_many(batch, objective, steps, max_iter=1000, tol=0, threads=threads)
        assert all(run.iterations == 1000 for run in runs)

    def one(count: int = 5000) -> deepo.Run:
        return deepo.run_deepo(batch[0], objective, steps[0], max_iter=count, tol=0)

    def plain() -> np.ndarray:
        return plain_deepo(batch[0], objective, steps[0], 100)

    np.testing.assert_allclose(one(100).policy.theta, plain(), atol=1e-10)
    peer = {"SciPy loop": (plain, 100)}
    yield _race("DeePO step, n = 4, batch of 512", (many, 512_000), peer)
    yield _race("DeePO step, n = 4, one system", (one, 5000), peer)
    yield _race(
        "that batch on two threads", (lambda: many(2), 512_000), {"one thread": (many, 512_000)}
    )


def _online() -> Result:
    (first, samples), objective = cases.stream(1000), cases.tracking(4, 2)
    online = deepo.OnlineDeePO(first, objective)
    return _race(
        "online update, n = 4",
        (lambda: [online.update(*sample) for sample in samples], len(samples)),
        {"SciPy fit and Riccati": (lambda: [peers.refit(first, objective) for _ in range(20)], 20)},
    )


def _draw(table: pd.DataFrame) -> None:
    with style.styled():
        figure, axes = style.panels(2.4)
        bars = axes.barh(table.work, table.ratio - 1, left=1, color=style.BLUE)
        axes.bar_label(bars, [f"{cell(ratio)}×" for ratio in table.ratio], padding=2, fontsize=7)
        axes.set(xscale="log", xlim=(1, 8 * table.ratio.max()), xlabel="speed over the best peer")
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        for suffix in ("png", "pdf"):
            style.save(figure, OUTPUT / f"peers.{suffix}")


def main() -> None:
    with threadpool_limits(1):
        peak = flops.peak_rate()
        results = [*(_pair(n, count, peak) for n, count in _PAIRS), *_iterations(), _online()]
    table, machine = pd.DataFrame(map(vars, results)), environment()
    print(table.to_string(index=False, float_format=cell, na_rep=""))
    print(f"{machine['cpu']}, {', '.join(machine['blas'])}; peak {peak / 1e9:.1f} GFLOP/s a core")
    write_text(OUTPUT / "peers.csv", table.to_csv(index=False))
    _draw(table[table.peer != "one thread"])
    print(f"Drawn in {OUTPUT}/peers.png")


if __name__ == "__main__":
    main()
