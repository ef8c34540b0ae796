"""Time contestants in turns, so that a change in the machine's speed hits them all."""

import time
from collections.abc import Callable

import numpy as np

Timed = tuple[Callable[[], object], int]  # some work, and how many units it holds
_ROUNDS, _HEATS = 15, 2


def least_times(entries: dict[str, Timed]) -> dict[str, float]:
    """Microseconds a unit. After the heats, only those within reach of the best peer go on."""
    least = dict.fromkeys(entries, np.inf)
    for turn in range(_ROUNDS):
        reach = 1.5 * min(time for name, time in least.items() if name != "deepo")
        for name, (run, units) in entries.items():
            if turn < _HEATS or name == "deepo" or least[name] <= reach:
                start = time.perf_counter()
                run()
                least[name] = min(least[name], 1e6 * (time.perf_counter() - start) / units)
    return least
