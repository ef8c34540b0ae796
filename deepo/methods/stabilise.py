"""A first stabilising policy, from data or from a model."""

from dataclasses import replace

import numpy as np

from deepo.methods.coordinates import Coordinates
from deepo.problem.checks import Array
from deepo.problem.control import Objective, spectral_radius

# A mode on the unit circle may be rounded to just inside it, where its cost has no digits left.
_MARGIN = 1e-7
_MOST_STEPS = 300


def stabilise(system: Coordinates, theta: Array) -> Array | None:
    """Change the gain of θ until it stabilises one system, or return None.

    θ stabilises the plant scaled by any c < 1/ρ(F). A policy-iteration step on that plant lowers
    ρ(F), and c follows it up to 1. The weights are the routine's own: the user's Q need not see
    every unstable mode.
    """
    n, theta = system.n, theta.copy()
    sizes = system.sizes[0]
    push = np.linalg.norm((system.X1 @ system.N)[0] / sizes[:, None], axis=0)
    weights = Objective(np.diag(sizes**-2.0), np.diag(np.where(push > 1e-100, push, 1.0) ** 2))
    scale = 0.0
    for _ in range(_MOST_STEPS):
        radius = spectral_radius(system.closed_loop(theta)[0])
        if radius < 1 - _MARGIN:
            return theta
        if scale * radius > 1 - _MARGIN**2:
            break
        scale += 0.8 * (1 / radius - scale)
        point = replace(system, X1=scale * system.X1).evaluate(weights, theta)[0]
        if np.isinf(point.cost):
            break
        try:
            theta[:, :n] -= np.linalg.solve(point.H, point.E[:, :n])
        except np.linalg.LinAlgError:
            break
    return None


def default_start(systems: Coordinates, objective: Objective) -> Array:
    """The zero policy where it stabilises or nothing does, and a stabilising one elsewhere."""
    theta = np.zeros((len(systems), systems.m, systems.n + 1))
    stretched = replace(systems, X1=systems.X1 / (1 - _MARGIN))
    for member in np.flatnonzero(np.isinf(stretched.evaluate(objective, theta).cost)):
        found = stabilise(systems[member : member + 1], theta[member])
        if found is not None:
            theta[member] = found
    return theta
