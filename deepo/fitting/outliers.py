"""Find spikes, sentinel values and wrapped angles, and leave them out of a log.

Dropping good rows is worse than keeping a bad one. So a state's sample is bad only if it has the
shape of such a fault, and neither the state's past nor the inputs explain the leap into it. An
input's is bad only if it lies far from all others, and the plant did not answer it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from deepo.fitting.log import Log, listed
from deepo.fitting.regression import longest_lags
from deepo.problem.checks import Array

_FEWEST = 15  # transitions beyond the coefficients, below which nothing stands out
_TRIMMED, _SURPRISING = 4.0, 10.0  # standard deviations
_LEAP, _WRAP = 0.05, 0.6  # of a state's span
_STATE_GULF, _INPUT_GULF = 2, 20  # times the span of the other values
_LONGEST_SPIKE = 5  # rows
_PASSES = 6
_SAMPLE = 2**14  # transitions that a long log's fit takes, beside those in question

Fault = tuple[int, int, int]  # a signal, and its bad rows from first to end: none for a bad step


def without_outliers(log: Log) -> Log:
    told: list[tuple[int, str]] = []
    for _ in range(_PASSES):  # a large fault hides smaller ones
        if len(log.starts(0)) < log.n + log.m + _FEWEST or not (faults := list(_faults(log))):
            break
        values, joined = log.values.copy(), log.joined.copy()
        for signal, first, end in faults:
            told.append((int(log.rows[first]), _describe(log, signal, first, end)))
            values[first:end, signal] = np.nan
            joined[first - 1] &= first < end
        log = log.changed(values, joined=joined)
    rows = sorted({row for row, _ in told})
    return replace(log, notes=log.notes + listed(told, len(told)), outliers=rows) if told else log


def _describe(log: Log, signal: int, first: int, end: int) -> str:
    start, values = f', column "{log.signals[signal].name}": ', log.values[:, signal]
    if first == end:
        jump = f"from {values[first - 1]:.6g} to {values[first]:.6g}"
        return f"{start}it jumps {jump}, as a wrapped angle does, so no transition leads here"
    span = f", with all up to row {log.rows[end - 1]}" if end > first + 1 else ""
    return f"{start}{values[first]:.6g} is a spike or a sentinel value, and is left out{span}"


def _faults(log: Log) -> Iterator[Fault]:
    n, gulfs = log.n, [_STATE_GULF] * log.n + [_INPUT_GULF] * log.m
    far = np.column_stack(list(map(_far, log.values.T, gulfs)))
    halves = np.where(far & (np.arange(n + log.m) >= n), np.nan, log.values) / 2  # cannot overflow
    low, high = np.nanmin(halves, axis=0), np.nanmax(halves, axis=0)
    span = np.where(high > low, high - low, 1.0)
    scaled = (halves - np.nanmedian(halves, axis=0)) / span
    floor = np.median(log.resolution[log.starts(0), :n], axis=0) / span[:n] / 4 + 1e-5
    surprising, unanswered = _explain(log, scaled, far, floor)
    for k in unanswered:
        yield from ((k, first, end) for first, end in _runs(far[:, k]))
    yield from _shapes(log, scaled[:, :n], far[:, :n], surprising)


def _far(values: Array, gulf: float) -> np.ndarray:
    """The values beyond a gap of `gulf` times the span of those before it, on either side."""
    known, found = np.sort(values[np.isfinite(values)]), np.zeros(len(values), bool)
    for sign, ordered in ((1, known), (-1, -known[::-1])):
        upper = ordered[len(ordered) // 2 :]
        with np.errstate(over="ignore"):
            spans = upper[:-1] - ordered[len(ordered) // 8]  # the other end may have some too
            if len(wide := np.flatnonzero((np.diff(upper) > gulf * spans) & (spans > 0))):
                found |= sign * values > upper[wide[0]]
    return found


def _runs(flags: np.ndarray) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _explain(
    log: Log, scaled: Array, far: np.ndarray, floor: Array
) -> tuple[np.ndarray, list[int]]:
    """Which leaps of each state surprise a linear fit, and which inputs' far values did nothing."""
    n, starts, lags = log.n, log.starts(0), np.arange(longest_lags(log).inputs + 1)
    steps = np.abs(scaled[starts + 1, :n] - scaled[starts, :n])
    leaps = steps > np.maximum(_LEAP, 2 * np.median(steps, axis=0))
    earliest = np.maximum.accumulate(np.where(np.diff(starts, prepend=-2) > 1, starts, 0))
    largest = np.where(leaps, steps, 0).max(axis=1) + far[starts, n:].any(axis=1)
    taken = np.arange(len(starts)) % (len(starts) // _SAMPLE + 1) == 0
    taken[np.argsort(-largest)[: min(_SAMPLE, np.count_nonzero(largest))]] = True
    t, leaps = starts[taken], leaps[taken]
    past = np.maximum(t[:, None] - lags, earliest[taken, None])  # a gap holds the row after it

    # An input's far values get columns of their own, so that they need not act in proportion.
    odd = [k for k in range(n, n + log.m) if far[:, k].any()]
    inputs = np.hstack([np.nan_to_num(scaled[:, n:]), far[:, odd]])[past]
    D = np.hstack([inputs.reshape(len(t), -1), scaled[past[:, :2], :n].reshape(len(t), -1)])
    D, moves = np.column_stack([D, np.ones(len(t))]), scaled[t + 1, :n] - scaled[t, :n]
    # Far values that open a stretch would explain their own end, so the fit does without them.
    opening = np.zeros(len(far), bool)
    for first, end in _runs(np.asarray(far[:, :n].any(axis=1))):
        opening[first:end] = first == 0 or not log.links[first - 1]
    used = ~opening[past[:, :2]].any(axis=1)
    weights = _fit(D[used], moves[used])
    effects = np.abs(weights[: inputs[0].size]).reshape(*inputs.shape[1:], n).max(axis=0)
    unanswered = [
        k
        for k, own in zip(odd, effects[log.m :], strict=True)
        if own.max() <= 2 * effects[k - n].max() or np.nanmax(np.abs(log.values[:, k])) > 1e30
    ]

    # The first fit has seen every leap, and may explain it. Later ones measure the noise.
    unexplained = leaps & ((moves - D @ weights) * moves > 0.5 * moves**2)
    for _ in range(3):
        miss = moves - D @ weights
        noise = np.maximum(1.5 * np.median(np.abs(miss[used]), axis=0), floor)
        wild = (unexplained & (np.abs(miss) > np.minimum(_TRIMMED * noise, _WRAP / 2))).any(axis=1)
        kept = used & ~np.isin(t, t[wild, None] + np.arange(3))
        weights = _fit(D[kept], moves[kept]) if wild.any() else weights
    # Just after a gap, an input from before it may cause any move that the plant makes elsewhere.
    calm = used[:, None] & ~unexplained & ~np.roll(unexplained, 1, axis=0)
    usual = np.max(np.abs(moves), axis=0, where=calm, initial=0)
    unexplained &= (t - past[:, -1] == lags[-1])[:, None] | (np.abs(moves) > 2 * usual)
    surprising = np.zeros((len(scaled), n), bool)
    surprising[t] = unexplained & (np.abs(miss) > max(_SURPRISING, 2 * np.log(len(starts))) * noise)
    return surprising, unanswered


def _fit(D: Array, targets: Array) -> Array:
    gram = D.T @ D
    return np.linalg.solve(gram + np.diag(1e-9 * (np.diag(gram) + 1)), D.T @ targets)


def _shapes(log: Log, x: Array, far: np.ndarray, surprising: np.ndarray) -> Iterator[Fault]:
    """Give the states' faults, where `surprising` marks the steps from a row to the next."""
    spoilt = np.zeros(len(x), bool)  # a bad sample spoils the next two predictions, of all states
    entered = np.r_[False, log.links]
    for k in range(log.n):
        for first, end in _runs(far[:, k]):  # a sentinel is brief, or stuck
            is_fault = end - first <= _LONGEST_SPIKE or np.ptp(x[first:end, k]) == 0
            steps = surprising[first - 1 if entered[first] else end - 1, k], surprising[end - 1, k]
            if is_fault and any(steps):
                spoilt[max(first - 1, 0) : end + 1] = True
                yield k, first, end
    for t, k in np.argwhere(surprising).tolist():
        leap = x[t + 1, k] - x[t, k]
        ahead = np.diff(x[t : t + _LONGEST_SPIKE + 2, k]) / leap
        back = np.flatnonzero((ahead < -0.5) & (np.abs(np.cumsum(ahead)) < 0.5))
        if spoilt[t]:
            continue
        if len(back) and (back[0] == 1 or abs(leap) <= _WRAP):  # an angle may wrap back soon
            spoilt[t + 1 : t + back[0] + 2] = True
            yield k, t + 1, t + 1 + int(back[0])
        elif abs(leap) > _WRAP:
            yield k, t + 1, t + 1
