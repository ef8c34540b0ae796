"""Least squares for x⁺ on the present and past states and inputs, from one triangular factor."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy import special

from deepo.fitting.log import Log
from deepo.problem.checks import Array

LONGEST_LAG = 8
SIGNIFICANT = 1e-3  # the chance that noise alone calls for a constant term
_MOST_COLUMNS = 150  # that lags may bring the search to
_DEPENDENT = 1e-7  # a past value with a smaller share of its own only repeats other columns
_EXACT = 1e-13  # of a state's size; a smaller residual is the rounding of the arithmetic
_NEGLIGIBLE = 2e-4  # of a state's change; more lags would only average the log's rounding
_BLOCK = 2**13  # rows factored at a time, which keeps them in the cache


class Lags(NamedTuple):
    states: int = 0
    inputs: int = 0

    def covering(self, other: "Lags") -> "Lags":
        return Lags(*map(max, self, other))

    def size(self, n: int, m: int) -> int:
        """The length of the state [xₜ, …, xₜ₋ₚ, uₜ₋₁, …, uₜ₋q]."""
        return n * (self.states + 1) + m * self.inputs


def longest_lags(log: Log) -> Lags:
    """As many as leave three transitions a coefficient, and lose at most half of them to gaps."""
    signals, plain = log.n + log.m, len(log.starts(0))
    for lag in range(LONGEST_LAG, 0, -1):
        columns = signals * (lag + 1) + 1
        if columns <= _MOST_COLUMNS and len(log.starts(lag)) >= max(3 * columns, plain / 2):
            return Lags(lag, lag)
    return Lags()


@dataclass(frozen=True)
class Model:
    """x⁺ = coefficients · (the chosen columns) + noise, with its uncertainty."""

    lags: Lags
    columns: np.ndarray
    samples: int
    factor: Array  # RᵀR = DDᵀ, for the columns D
    explained: Array  # R · coefficientsᵀ
    noise: Array  # noiseᵀ noise = ŴŴᵀ, for the residuals Ŵ

    @property
    def coefficients(self) -> Array:
        return scipy.linalg.solve_triangular(self.factor, self.explained).T

    @property
    def freedom(self) -> int:
        return self.samples - len(self.columns)

    @property
    def spread(self) -> float:
        """log det ŴŴᵀ."""
        return 2 * float(np.log(np.abs(np.diag(self.noise))).sum())

    def chance_against(self, smaller: "Model") -> float:
        """How often noise alone would gain this much over a model with fewer columns.

        This is Wilks' test in Bartlett's form.
        """
        n, extra = len(self.noise), len(self.columns) - len(smaller.columns)
        if extra <= 0 or self.freedom < n:
            return 1.0
        weight = self.freedom - (n - extra + 1) / 2
        return float(special.chdtrc(n * extra, max(weight * (smaller.spread - self.spread), 0)))


class Regression:
    """Every transition of a log that has `lags` rows before it, in the columns

        [uₜ, xₜ, xₜ₋₁, …, xₜ₋ₚ, uₜ₋₁, …, uₜ₋q, 1, xₜ₊₁]

    measured from `origin`, which lists the states and then the inputs. Any model on some of these
    columns needs only their triangular factor, whatever the length of the log.
    """

    def __init__(self, log: Log, lags: Lags, origin: Array) -> None:
        n, m = self.n, self.m = log.n, log.m
        self.log, self.lags, self.origin, self.starts = log, lags, origin, log.starts(max(lags))
        states, inputs = range(n), range(n, n + m)
        pairs = [
            *product([0], inputs),
            *product(range(lags.states + 1), states),
            *product(range(1, lags.inputs + 1), inputs),
            (0, n + m),
            *product([-1], states),
        ]
        self.delay, self.signal = np.array(pairs).T
        self.constant = len(pairs) - n - 1
        self.targets = np.arange(len(pairs) - n, len(pairs))
        self._place = {pair: place for place, pair in enumerate(pairs)}
        self._values = np.column_stack([log.values - origin, np.ones(len(log.rows))])
        factor = np.zeros((len(pairs), len(pairs)))
        for first in range(0, len(self.starts), _BLOCK):
            rows = self.rows(slice(first, first + _BLOCK))
            factor = np.asarray(np.linalg.qr(np.vstack([factor, rows]), mode="r"))
        self.factor, ones = factor, factor[:, [self.constant]]
        level = _lengths(factor[:, self.targets]) + _lengths(ones) * np.abs(origin[:n])
        self._floor = _EXACT * level + np.finfo(float).tiny ** 0.25
        centred = factor - ones @ (ones.T @ factor) / len(self.starts)
        self._least = np.maximum(_DEPENDENT * _lengths(centred), 1e2 * _EXACT * _lengths(factor))

    def rows(self, part: slice = slice(None), columns: np.ndarray | slice = slice(None)) -> Array:
        offsets = (self.signal - self.delay * self._values.shape[1])[columns]
        return self._values.take(self.starts[part, None] * self._values.shape[1] + offsets)

    def successors(self, columns: np.ndarray) -> np.ndarray:
        """The columns that hold the same signals one step later."""
        return np.array([self._place[self.delay[k] - 1, self.signal[k]] for k in columns])

    def triangle(self, *columns: np.ndarray | list[int]) -> Array:
        """The square factor of some columns, which may repeat."""
        chosen = self.factor[:, np.concatenate(columns).astype(int)]
        if chosen.shape[1] > len(chosen):
            chosen = np.vstack([chosen, np.zeros((chosen.shape[1] - len(chosen), chosen.shape[1]))])
        return np.asarray(np.linalg.qr(chosen, mode="r"))

    def columns(self, lags: Lags, constant: bool) -> np.ndarray:
        longest = np.where(self.signal < self.n, *lags)
        return np.flatnonzero((self.delay <= longest)[: self.constant + constant])

    def independent(self, columns: np.ndarray) -> np.ndarray:
        """Without noise, a past value can follow from the other columns. Leave those out."""
        ones, past = columns[columns == self.constant], columns[columns != self.constant]
        order = np.r_[past[self.delay[past] == 0], ones, past[self.delay[past] > 0]]
        while True:
            R = self.triangle(order)
            optional = (self.delay[order] > 0) | (order == self.constant)
            lost = np.flatnonzero(optional & (np.abs(np.diag(R)) <= self._least[order]))
            if not len(lost):
                return np.sort(order)
            order = np.delete(order, lost[0])

    def model(self, lags: Lags, constant: bool = True, without: int | None = None) -> Model:
        """`without` is a signal to leave out."""
        columns = self.independent(self.columns(lags, constant))
        columns = columns[self.signal[columns] != without]
        R, d = self.triangle(columns, self.targets), len(columns)
        noise = np.asarray(np.linalg.qr(np.vstack([R[d:, d:], np.diag(self._floor)]), mode="r"))
        return Model(lags, columns, len(self.starts), R[:d, :d], R[:d, d:], noise)

    def best_lags(self) -> Lags:
        """By BIC, with a constant and on the same transitions."""
        n, samples = self.n, len(self.starts)
        changes = self.factor[:, self.targets] - self.factor[:, self.m : self.m + n]
        floor = np.diag((_NEGLIGIBLE * _lengths(changes)) ** 2 + self._floor**2)
        scores = np.empty((self.lags.states + 1, self.lags.inputs + 1))
        for p, row in enumerate(scores):
            columns = self.independent(self.columns(Lags(p, self.lags.inputs), constant=True))
            # With the past inputs last, one factor holds the residual of every number of them.
            needs = self.delay[columns] * (self.signal[columns] >= n)
            tail = self.triangle(columns[np.argsort(needs, kind="stable")], self.targets)[:, -n:]
            for q in range(len(row)):
                used = np.sum(needs <= q)
                spread = np.linalg.slogdet(tail[used:].T @ tail[used:] + floor)[1]
                row[q] = samples * spread + n * used * np.log(samples)
        return Lags(*map(int, np.unravel_index(scores.argmin(), scores.shape)))

    def calls_for_constant(self, lags: Lags) -> bool:
        return self.model(lags).chance_against(self.model(lags, constant=False)) < SIGNIFICANT


def _lengths(R: Array) -> Array:
    return np.linalg.norm(R, axis=0)
