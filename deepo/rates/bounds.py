"""The paper's ν, from certified constants and from sampled ones. The proof is in the docs."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from deepo.methods.coordinates import Coordinates, Points, Source
from deepo.methods.descent import Settings, descend
from deepo.methods.optimization import start_error
from deepo.methods.stabilise import default_start
from deepo.problem import checks
from deepo.problem.checks import Array, InputError
from deepo.problem.control import Objective, Policy, checked_theta
from deepo.problem.sampling import Seed, generator
from deepo.rates.landscape import Landscape, hessians
from deepo.rates.local import Modes

_HESSIAN_NUMBERS = 2**21  # bounds the memory of a batch of Hessians


@dataclass(frozen=True)
class Bound:
    """The constants of the theorem on the set {θ : J(θ) ≤ J(θ⁰)}, and the ν that they give."""

    smoothness: float
    """ℓ, for ‖∇²J‖ ≤ ℓ."""
    dominance: float
    """λ, for J − J* ≤ λ‖∇J‖²."""
    certified: bool
    """True if the constants are proved. If False they are estimates, and ν is no guarantee."""
    _least: float = field(default=1.0, repr=False)  # σ_min(M)
    _norm: float = field(default=1.0, repr=False)  # ‖M‖

    @property
    def max_step(self) -> float:
        """1/(ℓ‖M‖), the end of the theorem's range of steps."""
        return 1 / (self.smoothness * self._norm)

    def nu(self, step: float) -> float:
        """ν = η (1 − ℓ‖M‖η/2) σ_min(M)/λ, or NaN where the theorem does not cover η."""
        step = checks.number("step", step, positive=True)
        if step > self.max_step:
            return np.nan
        return step * (1 - step / self.max_step / 2) * self._least / self.dominance

    def _scaled(self, M: Array) -> Self:
        values = np.linalg.eigvalsh(M)
        return replace(self, _least=float(max(values[0], 0)), _norm=float(values[-1]))


def certified_bound(source: Source, objective: Objective, initial: Policy | None = None) -> Bound:
    """Give ℓ and λ that are proved on the whole sublevel set of `initial`.

    A `Dataset` means DeePO, and a `Plant` means model-based PO. Needs Q and W positive definite.
    """
    landscape, start = _checked(source, objective, initial, definite=("Q", "W"))
    return certify(landscape, start)._scaled(Coordinates.of(source).M[0])


def sampled_bound(
    source: Source,
    objective: Objective,
    initial: Policy | None = None,
    seed: Seed = 0,
    *,
    rays: int = 32,
) -> Bound:
    """Estimate ℓ and λ by their largest values at some points of the sublevel set.

    The points are θ⁰, θ*, iterates, and two points on each of `rays` random rays from θ* to the
    boundary. Sampling can only miss the worst point, so the resulting ν is at least the best that
    the theorem could give. It is no guarantee. Needs W positive definite.
    """
    landscape, start = _checked(source, objective, initial, definite=("W",))
    thetas = sample_sublevel_set(landscape, start, generator(seed), checks.count("rays", rays))
    return estimate(landscape, thetas)._scaled(Coordinates.of(source).M[0])


def _checked(
    source: Source, objective: Objective, initial: Policy | None, definite: tuple[str, ...]
) -> tuple[Landscape, Array]:
    checks.require_type("objective", objective, Objective)
    for name in definite:
        weight = getattr(objective, name)
        if not checks.is_definite(weight) or np.linalg.eigvalsh(weight)[0] <= 0:
            raise InputError(
                f"this ν bound assumes that {name} is positive definite, but {name} is only "
                f"semidefinite. Add a small multiple of the identity to {name}, or use local_rate."
            )
    landscape = Landscape(source, objective)
    if initial is None:
        return landscape, default_start(Coordinates.of(source), objective)[0]
    start = checked_theta("initial", initial, landscape.plant.n, landscape.plant.m)
    if np.isinf(landscape.at(start).cost[0]):
        raise start_error(source, initial, given=True)
    return landscape, start


def certify(landscape: Landscape, start: Array) -> Bound:
    """The certified constants for M = I. The letters are those of the proof."""
    objective, point = landscape.objective, landscape.at(start)[0]
    q, r, w = (np.linalg.eigvalsh(X)[0] for X in (objective.Q, objective.R, objective.W))
    a, b = point.cost, np.linalg.norm(landscape.plant.B, 2)
    p, s = a / w, a / q  # above ‖P‖ and ‖Σ‖
    chi = np.linalg.norm(objective.setpoint) + np.sqrt(s)  # above ‖x̄‖
    h = np.linalg.norm(objective.R, 2) + b**2 * p  # above ‖H‖
    phi_low, phi_high = min(w, 1) / (chi**2 + 2), s + chi**2 + 1  # around the spectrum of Φ
    slope = np.sqrt(h * landscape.gap(start, point) / phi_low)  # above ‖E‖
    drift = 2 * b * s**2 / w + 4 * b * p * (1 + chi**2) / q  # above ‖dΦ‖
    return Bound(
        smoothness=float(2 * h * phi_high + 4 * slope * drift),
        dominance=float(np.linalg.norm(landscape.best.Phi, 2) / (4 * r * phi_low**2)),
        certified=True,
    )


def sample_sublevel_set(
    landscape: Landscape, start: Array, rng: np.random.Generator, rays: int
) -> Array:
    """Policies that cost no more than `start`, which comes first."""
    best, level = landscape.optimum.theta, float(landscape.gap(start, landscape.at(start)[0]))
    if level == 0:
        return start[None]
    iterates = [start]
    for steps in (1, 3):
        settings = Settings(max_iter=steps, history=False)
        [run] = descend(landscape.system, landscape.objective, settings, iterates[-1][None], None)
        iterates.append(run.policy.theta)
    # The flattest direction at θ* is where the gradient is weakest, so λ is worst around there.
    flattest = np.outer(
        *(np.linalg.eigh(X)[1][:, 0] for X in (landscape.best.H, landscape.best.Phi))
    )
    directions = np.concatenate([[flattest, -flattest], rng.standard_normal((rays, *best.shape))])
    edge = landscape.boundary(directions, level)
    within = best + rng.uniform(0.1, 1, (len(edge), 1, 1)) * (edge - best)
    others = np.concatenate([iterates[1:], edge, within])
    return np.concatenate([[start], others[landscape.gap(others, landscape.at(others)) <= level]])


def estimate(landscape: Landscape, thetas: Array) -> Bound:
    """The largest ‖∇²J‖ and (J − J*)/‖∇J‖² at `thetas` and in the limit at θ*, for M = I."""
    points = landscape.at(thetas)
    local = Modes.at(landscape.best, np.eye(landscape.plant.m))
    gaps, slopes = landscape.gap(thetas, points), np.sum(points.gradient**2, axis=(1, 2))
    clear = gaps > 1e-16 * landscape.best.cost  # nearer to θ*, the ratio is rounding noise
    return Bound(
        smoothness=float(max(local.smoothness, _largest_curvature(points))),
        dominance=float(np.max(gaps[clear] / slopes[clear], initial=local.dominance)),
        certified=False,
    )


def _largest_curvature(points: Points) -> float:
    count, m, width = points.E.shape
    size = max(1, _HESSIAN_NUMBERS // (m * width**3))
    return max(
        np.abs(np.linalg.eigvalsh(hessians(points[first : first + size]))).max()
        for first in range(0, count, size)
    )
