"""A log with gaps, and the transitions that can be trusted in it."""

from dataclasses import dataclass

import numpy as np

from deepo.problem.checks import Array, InputError
from deepo.problem.dataset import Dataset, never_changes

MOST_LISTED = 10  # faults of one kind that are reported one by one
_UNEVEN = 0.05  # a time step this far from the median, relatively, is reported
_GAP = 0.5  # and one this far is no transition


@dataclass(frozen=True, eq=False)
class Signal:
    name: str
    values: Array


@dataclass(frozen=True)
class Sampling:
    period: float
    shortest: float
    longest: float
    uneven: int
    gaps: int


@dataclass(frozen=True, eq=False)
class Log:
    """Signals with one value a row, not finite where it is lacking. `notes` tell where that is."""

    states: list[Signal]
    inputs: list[Signal]
    time: Signal | None
    rows: np.ndarray  # the number of each row in its file
    notes: list[str]

    @property
    def x(self) -> Array:
        return np.array([signal.values for signal in self.states])

    @property
    def u(self) -> Array:
        return np.array([signal.values for signal in self.inputs])

    def timing(self) -> tuple[np.ndarray, Sampling | None, list[str]]:
        """Which pairs of neighbouring rows are one period apart, and what to report about it."""
        if self.time is None:
            return np.ones(len(self.rows) - 1, bool), None, []
        with np.errstate(invalid="ignore"):
            steps = np.diff(self.time.values)
        known = steps[np.isfinite(steps)]
        if not len(known) or (period := float(np.median(known))) <= 0:
            raise InputError(
                f'column "{self.time.name}" does not increase from row to row. It must hold '
                "numbers, ISO 8601 dates or clock times, with the oldest row first."
            )
        off = np.abs(steps / period - 1)
        uneven, gaps = np.flatnonzero(off > _UNEVEN), np.flatnonzero(off >= _GAP)
        notes = [
            f"row {self.rows[k + 1]}: time moves by {steps[k]:.6g}, so no transition leads here"
            for k in gaps[:MOST_LISTED]
        ]
        if len(uneven):
            notes.insert(
                0,
                f"uneven sampling: {len(uneven)} of {len(steps)} time steps are more than "
                f"{_UNEVEN:.0%} from the period of {period:.6g}, the first at row "
                f"{self.rows[uneven[0] + 1]}; {len(gaps)} are gaps",
            )
        sampling = Sampling(period, float(known.min()), float(known.max()), len(uneven), len(gaps))
        return off < _GAP, sampling, notes

    def usable(self) -> np.ndarray:
        """The rows from which a whole transition starts."""
        x, u = (np.all(np.isfinite(signals), axis=0) for signals in (self.x, self.u))
        return np.flatnonzero(x[:-1] & u[:-1] & x[1:] & self.timing()[0])

    def dataset(self, x_offset: Array, u_offset: Array) -> Dataset:
        """The transitions, measured from an operating point.

        A constant signal is refused even where the rank allows it: its effect cannot be told from
        an error in the operating point.
        """
        for signal in (*self.states, *self.inputs):
            if not np.isfinite(signal.values).any():
                raise InputError(f'column "{signal.name}" holds no numbers.')
        starts, needed = self.usable(), len(self.states) + len(self.inputs)
        if len(starts) < needed:
            raise InputError(
                f"the log has {len(starts)} usable transitions, but needs n + m = {needed}."
            )
        constant = [
            f'{kind} "{signal.name}"'
            for kind, signals in (("input", self.inputs), ("state", self.states))
            for signal in signals
            if np.ptp(signal.values[starts]) == 0
        ]
        if constant:
            raise InputError(f"the data are not persistently exciting: {never_changes(constant)}")
        x, u = self.x - x_offset[:, None], self.u - u_offset[:, None]
        return Dataset(
            x[:, starts],
            u[:, starts],
            x[:, starts + 1],
            state_names=[signal.name for signal in self.states],
            input_names=[signal.name for signal in self.inputs],
        )
