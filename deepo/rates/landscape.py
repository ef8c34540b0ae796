"""The cost of one problem as a function of θ: gaps, Hessians and sublevel sets."""

import numpy as np

from deepo.methods.coordinates import Coordinates, Points, Source
from deepo.methods.lyapunov import solve_lyapunov_pair
from deepo.methods.riccati import solve_riccati
from deepo.problem.checks import Array
from deepo.problem.control import Objective, as_plant
from deepo.problem.dataset import Dataset, identify


class Landscape:
    """J(θ) on a plant, or on the least-squares model of a dataset, which DeePO also minimises."""

    def __init__(self, source: Source, objective: Objective) -> None:
        self.plant = identify(source) if isinstance(source, Dataset) else as_plant(source)
        self.objective = objective
        self.optimum = solve_riccati(self.plant, objective)
        self.system = Coordinates.of(self.plant)
        self._theta = self.optimum.theta
        self.best = self.at(self._theta)[0]

    def at(self, theta: Array) -> Points:
        return self.system.evaluate(self.objective, theta)

    def gap(self, theta: Array, points: Points) -> Array:
        """J(θ) − J* = tr(Φ(θ − θ*)ᵀH*(θ − θ*)), or infinity where θ does not stabilise."""
        offset = theta - self._theta
        with np.errstate(all="ignore"):
            gaps = ((self.best.H @ offset) * (offset @ points.Phi)).sum(axis=(-2, -1))
        return np.where(np.isfinite(points.cost), gaps, np.inf)

    def boundary(self, directions: Array, level: float, rounds: int = 8) -> Array:
        """Follow rays from θ* to just inside the first place found where the gap is `level`.

        The search starts where the quadratic model puts that place. As the gap is about quadratic
        in the distance, the next guess is by the square root of its ratio to `level`, or by
        bisection where that leaves the bracket.
        """
        length = np.sqrt(level / self.gap(self._theta + directions, self.best))
        inside, outside = np.zeros_like(length), np.full_like(length, np.inf)
        for _ in range(rounds):
            theta = self._theta + length[:, None, None] * directions
            gaps = self.gap(theta, self.at(theta))
            inside = np.where(gaps <= level, length, inside)
            outside = np.where(gaps <= level, outside, length)
            guess = length * np.sqrt(level / gaps)
            bracketed = np.isfinite(outside) & ((inside > 0) | (guess == 0))
            length = np.where(
                bracketed, (inside + outside) / 2, guess * np.where(gaps <= level, 1.02, 0.98)
            )
        return self._theta + inside[:, None, None] * directions


def hessians(points: Points) -> Array:
    """∇²J at stabilising policies, as matrices that act on θ flattened by rows.

        ∇²J[Z, Z] = 2 tr(ΦZᵀHZ) + 4 tr(dΦ[Z] ZᵀE)

    A change Z of θ moves x̄ by (I − F)⁻¹BZ[x̄; 1], and Σ by the solution of a Lyapunov equation.
    """
    count, m, width = points.E.shape
    n, size = width - 1, m * width
    Z = np.eye(size).reshape(size, m, width)
    F, mean = points.F[:, None], points.mean[:, None, :, None]
    push = points.B[:, None] @ Z  # the change of [F, Bl]

    forcing = push[..., :n] @ (points.Sigma @ points.F.mT)[:, None]
    _, dSigma = solve_lyapunov_pair(F, np.zeros((n, n)), forcing + forcing.mT)
    dPhi = np.zeros((count, size, width, width))
    dPhi[:, :, :n] = np.linalg.inv(np.eye(n) - F) @ (push @ mean) @ mean.mT
    dPhi += dPhi.mT
    dPhi[:, :, :n, :n] += dSigma

    mixed = (points.E[:, None] @ dPhi).reshape(count, size, size)
    quadratic = np.einsum("cab,cij->caibj", points.H, points.Phi).reshape(count, size, size)
    return 2 * (quadratic + mixed + mixed.mT)
