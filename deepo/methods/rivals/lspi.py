"""Least-squares policy iteration, after Krauth, Tu and Recht, arXiv:1905.12842. It fits no model.

The Q-function of a gain K is zᵀHz for z = [u; x]. With φ = svec(zzᵀ), it solves

    Σφ (zᵀHz − z⁺ᵀHz⁺ + tr(H[K; I]W[K; I]ᵀ) − cost) = 0,      z⁺ = [K; I]x⁺

Then H's eigenvalues are raised to the least one of Q and R, and K ← −H_uu⁻¹H_ux.
"""

from collections.abc import Sequence

import numpy as np

from deepo.methods.riccati import law_of, solve_each, stage_weight
from deepo.problem.checks import Array
from deepo.problem.control import Objective
from deepo.problem.dataset import Dataset

_SETTLED = 1e-7  # the steps converge quadratically, so a change this small is the last


def lspi(datasets: Sequence[Dataset], objective: Objective, start: Array, steps: int = 15) -> Array:
    """`start` holds stabilising gains, and the objective's W must be that of the noise."""
    m, weight = datasets[0].m, stage_weight(objective)
    i, j = np.triu_indices(len(weight))
    twice = np.where(i == j, 1.0, 2.0)  # zᵀHz = Σ twice·Hᵢⱼ zᵢzⱼ over the upper triangle
    now, later = map(np.array, zip(*(_moments(data, objective) for data in datasets), strict=True))
    costs, floor = now @ (twice * weight[i, j])[:, None], np.linalg.eigvalsh(weight)[0]
    gains = np.where([[[data.samples < len(i)]] for data in datasets], np.nan, start)
    running = np.flatnonzero(np.isfinite(gains).all(axis=(1, 2)))
    for _ in range(steps):
        law = law_of(gains[running])
        products = (law[:, i, :, None] * law[:, j, None, :]).reshape(
            len(law), len(i), later.shape[2]
        )
        h = solve_each(now[running] - later[running] @ products.mT, costs[running])[..., 0] / twice
        solved = np.isfinite(h).all(axis=1)
        gains[running[~solved]], running = np.nan, running[solved]
        H = np.empty((len(running), *weight.shape))
        H[:, i, j] = H[:, j, i] = h[solved]
        values, vectors = np.linalg.eigh(H)
        H = vectors * values.clip(min=floor)[:, None] @ vectors.mT
        before, gains[running] = gains[running], -solve_each(H[:, :m, :m], H[:, :m, m:])
        moving = ~np.isclose(before, gains[running], rtol=_SETTLED, atol=0).all(axis=(1, 2))
        if not len(running := running[moving]):
            break
    return gains


def _moments(data: Dataset, objective: Objective) -> tuple[Array, Array]:
    """Σφφᵀ and Σφ vec(x⁺x⁺ᵀ − W)ᵀ, with an orthonormal basis in place of the first φ."""
    z = np.vstack([data.U0, data.X0])
    i, j = np.triu_indices(len(z))
    features = (z[i] * z[j]).T
    basis = np.zeros_like(features)
    basis[:, : data.samples] = np.linalg.qr(features).Q
    squares = (data.X1.T[:, :, None] * data.X1.T[:, None] - objective.W).reshape(data.samples, -1)
    return basis.T @ features, basis.T @ squares
