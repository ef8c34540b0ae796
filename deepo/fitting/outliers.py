"""Find spikes, sentinel values and wrapped angles, and leave them out of a log.

A sample is bad only if a model of the rest of the log cannot explain it, and it also has the shape
of such a fault. The model alone would drop the steps of a plant that is not quite linear, and the
shape alone those of a fast one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from deepo.fitting.log import Log, Signal, listed
from deepo.fitting.regression import longest_lags
from deepo.problem.checks import Array

_FEWEST = 15  # transitions beyond the coefficients, below which nothing stands out
_TRIMMED, _SURPRISING = 4.0, 10.0  # standard deviations
_LONGEST_SPIKE = 5  # rows
_GULF = 20  # times the span of the other values
_PASSES, _FITS = 5, 5


@dataclass(frozen=True)
class Fault:
    """The rows from `first` to before `end` are bad, or else the step into `first` is."""

    signal: int
    first: int
    end: int


def without_outliers(log: Log) -> Log:
    told: list[tuple[int, str]] = []
    for _ in range(_PASSES):  # one fault can hide another that follows it closely
        faults = _find(log)
        if not faults:
            break
        values, joined = log.values.copy(), log.joined.copy()
        for fault in faults:
            told.append((log.rows[fault.first], _describe(log, fault)))
            values[fault.first : fault.end, fault.signal] = np.nan
            joined[fault.first - 1] &= fault.first < fault.end
        signals = [Signal(old.name, new) for old, new in zip(log.signals, values.T, strict=True)]
        log = replace(log, states=signals[: log.n], inputs=signals[log.n :], joined=joined)
    rows = sorted({int(row) for row, _ in told})
    return replace(log, notes=log.notes + listed(told, len(told)), outliers=rows)


def _describe(log: Log, fault: Fault) -> str:
    signal, rows = log.signals[fault.signal], fault.end - fault.first
    start = f', column "{signal.name}": '
    if not rows:
        jump = "from {:.6g} to {:.6g}".format(*signal.values[fault.first - 1 : fault.first + 1])
        return f"{start}it jumps {jump}, as a wrapped angle does, so no transition leads here"
    span = f", with all up to row {log.rows[fault.end - 1]}" if rows > 1 else ""
    value = signal.values[fault.first]
    return f"{start}{value:.6g} is a spike or a sentinel value, and is left out{span}"


def _find(log: Log) -> list[Fault]:
    depth = longest_lags(log).inputs
    if len(log.starts(0)) < log.n + log.m + _FEWEST:
        return []
    apart = np.column_stack(
        [_stands_apart(s.values, 0.5 if k < log.n else 1.0) for k, s in enumerate(log.signals)]
    )
    moves, miss, score = _surprises(log, apart, depth)
    surprising = score > max(_SURPRISING, 2 * np.log(len(score)))
    if not surprising.any():
        return []
    found = list(_sentinels(log, apart, np.where(surprising, miss, 0.0), moves, depth))
    if not found:
        for state in range(log.n):
            steps = np.flatnonzero(surprising[:, state])
            found += _spikes_and_jumps(log, state, steps, miss[:, state], moves[:, state])
    # A bad sample also spoils the predictions that follow it, of every state.
    kept: list[Fault] = []
    for fault in sorted(found, key=lambda fault: fault.first):
        if not kept or not kept[-1].first < fault.first <= kept[-1].end + 1:
            kept.append(fault)
    return kept


def _stands_apart(values: Array, share: float) -> np.ndarray:
    """The values beyond a gap that is wider than this share of the span of those before it."""
    known, found = values[np.isfinite(values)], np.zeros(len(values), bool)
    for sign in (1, -1):
        ordered = np.sort(sign * known)
        upper = ordered[len(ordered) // 2 :]
        # A second sentinel may lie at the other end.
        spans = upper[:-1] - ordered[len(ordered) // 20]
        with np.errstate(over="ignore"):
            wide = np.flatnonzero((np.diff(upper) > share * spans) & (spans > 0))
        wide = wide[(wide > len(upper) // 2) | (np.diff(upper)[wide] > 2 * share * spans[wide])]
        if len(wide):  # a decay leaves wide gaps all the way down, and only a gulf counts there
            gulfs = wide[np.diff(upper)[wide] > _GULF * spans[wide]]
            found |= sign * values > upper[gulfs[0] if len(gulfs) else wide[-1]]
    return found


def _surprises(log: Log, apart: np.ndarray, depth: int) -> Array:
    """Each step's move, and a trimmed fit's error in it: as it is, and in standard errors."""
    n, starts = log.n, log.starts(0)
    ordinary = np.where(apart, np.nan, log.values)
    low, high = np.nanmin(ordinary, axis=0), np.nanmax(ordinary, axis=0)
    unit = np.where(high > low, high - low, 1.0)
    with np.errstate(over="ignore"):
        scaled = ((log.values - (low + high) / 2) / unit).clip(-1e12, 1e12)
    # Where the past is missing, the first row after the gap stands in for it.
    fresh = np.r_[True, np.diff(starts) > 1]
    earliest = np.maximum.accumulate(np.where(fresh, starts, 0))
    past = [np.maximum(starts - lag, earliest) for lag in range(depth + 1)]
    blocks = [(rows, slice(0, n)) for rows in past[:2]] + [(rows, slice(n, None)) for rows in past]
    D = np.hstack([*(scaled[rows, part] for rows, part in blocks), np.ones((len(starts), 1))])
    target = scaled[starts + 1, :n]

    doubted = apart[starts + 1, :n].any(axis=1)
    for rows, part in blocks:
        doubted |= apart[rows, part].any(axis=1)
    leaps = (np.abs(target - D[:, :n]) > 0.6).any(axis=1)
    doubted |= _and_the_next_two(leaps) & (leaps.mean() < 0.2)
    floor = np.maximum(np.median(log.resolution[starts, :n], axis=0) / unit[:n] / 2, 1e-5)
    used = ~doubted if np.sum(~doubted) > 2 * D.shape[1] else np.ones(len(D), bool)
    ridge = np.full(D.shape[1], 1e-12)
    ridge[n : 2 * n] = 1e-6 if depth else 1e-12  # without noise, the last state is redundant
    for _ in range(_FITS):
        part = D[used]
        gram = part.T @ part
        inverse = np.linalg.inv(gram + np.diag(ridge * (np.diag(gram) + 1)))
        miss = target - D @ (inverse @ (part.T @ target[used]))
        spread = 1.4826 * np.median(np.abs(miss[used]), axis=0)
        spread = np.maximum(spread * len(part) / max(len(part) - D.shape[1], 1), floor)
        wild = used & (np.abs(miss) > _TRIMMED * spread).any(axis=1)
        rest = used & ~_and_the_next_two(wild)
        if np.abs(miss[used] / spread).max() < _SURPRISING or rest.sum() < len(D) / 3:
            break
        used = rest

    # A prediction far from what the fit has seen is uncertain, and surprises less.
    score = np.abs(miss) / spread
    large = (score > _SURPRISING).any(axis=1)
    score[large] /= np.sqrt(1 + np.abs(np.sum(D[large] @ inverse * D[large], axis=1)))[:, None]
    unseen = np.ptp(part, axis=0) == 0
    score[(D[:, unseen] != part[0, unseen]).any(axis=1)] = 0
    moves = target - D[:, :n]
    # Just after a gap, an input from before it may cause any move that the plant makes elsewhere.
    usual = np.max(
        np.abs(moves),
        axis=0,
        where=score < _SURPRISING,
        initial=0,
    )
    score[(starts - earliest < depth)[:, None] & (np.abs(moves) < 2 * usual)] = 0
    found = np.full((3, len(log.rows) - 1, n), np.nan)
    found[:, starts] = moves * unit[:n], miss * unit[:n], score
    return found


def _and_the_next_two(flags: np.ndarray) -> np.ndarray:
    return np.convolve(flags, np.ones(3))[: len(flags)] > 0


def _sentinels(
    log: Log, apart: np.ndarray, miss: Array, moves: Array, depth: int
) -> Iterator[Fault]:
    """Runs of values that stand apart, and that the plant neither led to nor answered."""
    for signal, flags in enumerate(apart.T):
        edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
        for first, end in zip(edges[::2], edges[1::2], strict=True):
            if signal < log.n:
                entered = first > 0 and log.links[first - 1]
                steps = slice(first - 1, first) if entered else slice(end - 1, end)
                bad = np.abs(miss[steps, signal]) > 0.3 * np.abs(moves[steps, signal])
            else:
                after = slice(first, end + depth)
                bad = np.abs(miss[after]) > 2 * np.abs(moves[after])
            if bad.any():
                yield Fault(signal, first, end)


def _spikes_and_jumps(
    log: Log, state: int, steps: np.ndarray, miss: Array, moves: Array
) -> Iterator[Fault]:
    x = log.values[:, state]
    span = np.nanmax(x) - np.nanmin(x)
    bulk = np.diff(np.nanquantile(x, [0.05, 0.95])).item()
    for t in steps[np.abs(moves[steps]) > 0.5 * np.abs(miss[steps])].tolist():
        ahead = moves[t : t + _LONGEST_SPIKE + 1] / moves[t]
        back = np.flatnonzero((ahead < -0.5) & (np.abs(np.cumsum(ahead)) < 0.4))
        beside = np.nanmax(np.abs([0, *moves[max(t - 1, 0) : t], *moves[t + 1 : t + 2]]))
        if abs(miss[t]) < 0.7 * abs(moves[t]):
            continue
        if abs(moves[t]) > 0.6 * span and not (len(back) and back[0] == 1):
            yield Fault(state, t + 1, t + 1)
        elif len(back) or (len(ahead) > 1 and ahead[1] * abs(moves[t]) < -0.7 * abs(miss[t])):
            yield Fault(state, t + 1, t + 1 + (int(back[0]) if len(back) else 1))
        elif abs(moves[t]) > max(4 * beside, bulk / 2):
            yield Fault(state, t + 1, t + 1)
