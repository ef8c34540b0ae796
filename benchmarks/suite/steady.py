"""The smallest kernels, in units of a fixed piece of NumPy work.

A shared machine's speed drifts by more than a regression that is worth catching. Timing the two in
turns, and taking the median of their ratios, cancels that drift.
"""

import time

import numpy as np

import deepo

from .cases import datasets, safe_steps, stable_matrices, tracking

_TURNS = 200


class Steady:
    params = ["pair", "step"]
    param_names = ["work"]
    unit = "yardsticks"

    def setup(self, work: str) -> None:
        F, eye, objective = stable_matrices(4, 8192), np.eye(4), tracking(4, 2)
        batch = datasets(4, 2, 16)
        steps = safe_steps(batch, objective) / 100
        self.run = {
            "pair": lambda: deepo.solve_lyapunov_pair(F, eye, eye),
            "step": lambda: deepo.run_deepo_many(batch, objective, steps, max_iter=2000, tol=0),
        }[work]
        self.run()

    def track_at_four_states(self, work: str) -> float:
        A, out, ratios = stable_matrices(16, 4), np.empty((4, 16, 16)), []
        for _ in range(_TURNS):
            start = time.perf_counter()
            self.run()
            middle = time.perf_counter()
            for _ in range(500):
                np.matmul(A, A, out=out)
            ratios.append((middle - start) / (time.perf_counter() - middle))
        return float(np.median(ratios))
