"""Recorded transitions, and the test that they excite the plant."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from deepo.problem import checks
from deepo.problem.checks import Array, InputError, shape_text
from deepo.problem.control import Plant

_LARGEST_CONDITION = 1e13  # beyond this, rounding leaves fewer than three digits of the model
Names = Sequence[str] | None


@dataclass(frozen=True, eq=False, init=False)
class Dataset:
    """Transitions (x, u, x⁺) as the columns of X0, U0 and X1.

    The data must be persistently exciting: D = [U0; X0] needs full row rank. `condition` is the
    condition number of D once its rows have unit length. The names serve error messages.
    """

    X0: Array
    U0: Array
    X1: Array
    condition: float
    # [D; X1] = _factor · Z with orthonormal rows in Z. Lower triangular, padded to a square.
    _factor: Array = field(repr=False)

    def __init__(
        self,
        X0: ArrayLike,
        U0: ArrayLike,
        X1: ArrayLike,
        *,
        state_names: Names = None,
        input_names: Names = None,
    ) -> None:
        X0, U0, X1 = checks.matrix("X0", X0), checks.matrix("U0", U0), checks.matrix("X1", X1)
        _check_shapes(X0, U0, X1)
        labels = _labels("input", input_names, len(U0)) + _labels("state", state_names, len(X0))
        signals = np.vstack([U0, X0, X1])
        sizes = np.abs(signals).max(axis=1)
        if not np.all((sizes == 0) | ((sizes > 1e-140) & (sizes < 1e140))):
            raise InputError("the data are too large or too small to square. Rescale them.")
        triangle = np.asarray(np.linalg.qr(signals.T, mode="r"))
        factor = np.zeros((len(signals), len(signals)))
        factor[:, : len(triangle)] = triangle.T
        d = len(labels)
        condition = _check_excitation(signals[:d], factor[:d, :d], labels)
        vars(self).update(X0=X0, U0=U0, X1=X1, condition=condition, _factor=checks.frozen(factor))

    @classmethod
    def from_trajectory(
        cls,
        states: ArrayLike,
        inputs: ArrayLike,
        *,
        state_names: Names = None,
        input_names: Names = None,
    ) -> Self:
        """Take one row a time step, as in a log. A last input that led to no state is left out."""
        return cls(*_transitions(states, inputs), state_names=state_names, input_names=input_names)

    @classmethod
    def join(
        cls,
        experiments: Iterable["Dataset | tuple[ArrayLike, ArrayLike]"],
        *,
        state_names: Names = None,
        input_names: Names = None,
    ) -> Self:
        """Pool experiments, each a `Dataset` or a pair (states, inputs) as for `from_trajectory`.

        No transition is formed between two experiments. A pair need not be exciting by itself.
        """
        parts = [_columns(index, experiment) for index, experiment in enumerate(experiments)]
        sizes = sorted({(len(X0), len(U0)) for X0, U0, _ in parts})
        if len(sizes) != 1:
            raise InputError(
                "experiments must hold at least one experiment, all with the same numbers of "
                f"states and inputs, but those numbers are {sizes}."
            )
        X0, U0, X1 = (np.hstack(blocks) for blocks in zip(*parts, strict=True))
        return cls(X0, U0, X1, state_names=state_names, input_names=input_names)

    @property
    def n(self) -> int:
        """The number of states."""
        return self.X0.shape[0]

    @property
    def m(self) -> int:
        """The number of inputs."""
        return self.U0.shape[0]

    @property
    def samples(self) -> int:
        """T, the number of transitions."""
        return self.X0.shape[1]


def identify(data: Dataset) -> Plant:
    """Fit a plant by least squares: [B A] minimises ‖X1 − [B A][U0; X0]‖."""
    checks.require_type("data", data, Dataset)
    d = data.n + data.m
    L, Y = data._factor[:d, :d], data._factor[d:, :d]
    model = scipy.linalg.solve_triangular(L.T, Y.T, check_finite=False).T
    return Plant(model[:, data.m :], model[:, : data.m])


def _check_shapes(X0: Array, U0: Array, X1: Array) -> None:
    shapes = (
        f"X0 is {shape_text(X0.shape)}, U0 is {shape_text(U0.shape)}, X1 is {shape_text(X1.shape)}"
    )
    layout = "one column a sample (Dataset.from_trajectory takes one row a time step)"
    if X1.shape != X0.shape or U0.shape[1] != X0.shape[1]:
        raise InputError(f"{shapes}, but X0 and X1 need one shape, and all three need {layout}.")
    if X0.shape[1] < len(X0) + len(U0):
        raise InputError(
            f"the data are not persistently exciting: {X0.shape[1]} samples are fewer than "
            f"n + m = {len(X0) + len(U0)}. Record more, or check that there is {layout}: {shapes}."
        )


def _labels(kind: str, names: Names, size: int) -> list[str]:
    if names is None:
        return [
            f"{kind} {row} (row {row} of {'U0' if kind == 'input' else 'X0'})"
            for row in range(size)
        ]
    if len(names) != size:
        raise InputError(f"{kind}_names has {len(names)} names, but the data have {size} {kind}s.")
    return [f'{kind} "{name}"' for name in names]


def _check_excitation(D: Array, L: Array, labels: list[str]) -> float:
    """Return the condition of D with scaled rows, or name the signals that spoil its rank."""
    lengths = np.linalg.norm(L, axis=1)
    vectors, values, _ = np.linalg.svd(L / np.where(lengths > 0, lengths, 1)[:, None])
    lost = values * _LARGEST_CONDITION <= values[0]
    if not lost.any():
        return float(values[0] / values[-1])

    involved = np.flatnonzero(np.abs(vectors[:, lost]).max(axis=1) > 1e-6)
    constant = [labels[row] for row in involved if np.ptp(D[row]) == 0]
    sizes = np.abs(D).max(axis=0)
    if constant:
        cause = never_changes(constant)
    elif sizes[-1] > 1e8 * sizes[0] > 0:
        cause = (
            f"the signals grow by a factor of {sizes[-1] / sizes[0]:.0e}, which drowns the early "
            "samples. Join several short experiments, or record in closed loop."
        )
    else:
        cause = (
            f"{' and '.join(labels[row] for row in involved)} move together. "
            "Leave one out, or add independent probing noise to each input."
        )
    raise InputError(
        "the data are not persistently exciting: "
        f"[U0; X0] has rank {np.sum(~lost)} of {len(L)}, because {cause}"
    )


def never_changes(labels: list[str]) -> str:
    if len(labels) == 1:
        return f"{labels[0]} never changes. Leave it out, or record a log in which it varies."
    return (
        f"{' and '.join(labels)} never change. Leave them out, or record a log in which they vary."
    )


def _transitions(states: ArrayLike, inputs: ArrayLike) -> tuple[Array, Array, Array]:
    x, u = checks.matrix("states", states, (-1, 1)), checks.matrix("inputs", inputs, (-1, 1))
    if len(x) < 2 or len(u) not in (len(x), len(x) - 1):
        raise InputError(
            f"states is {shape_text(x.shape)} and inputs is {shape_text(u.shape)}, but both need "
            "one row a time step: two or more states, and as many inputs or one fewer."
        )
    return x[:-1].T, u[: len(x) - 1].T, x[1:].T


def _columns(index: int, experiment: Any) -> tuple[Array, Array, Array]:
    if isinstance(experiment, Dataset):
        return experiment.X0, experiment.U0, experiment.X1
    if not isinstance(experiment, tuple | list) or len(experiment) != 2:
        raise InputError(f"experiments[{index}] must be a Dataset or a pair (states, inputs).")
    return _transitions(*experiment)
