"""The cost of a policy, and what its derivatives are made of.

A policy is the variable ξ = [V h]. The problem is given by matrices that act on it:

    U0 ξ = [K, l]       X1 ξ = [F, Bl]       ‖effort ξ [x; 1]‖² = the cost of the input at x

and by N, which turns a change of [K, l] into the change of ξ that keeps it feasible.
"""

import functools

import numpy as np

from deepo.kernels.lyapunov import pair_scratch, solve_pair
from deepo.kernels.machine.algebra import (
    add_product,
    add_symmetric_product,
    combine,
    copy,
    inner,
    load,
    product,
    solve,
    store,
)
from deepo.kernels.machine.compiler import TABLE, TABLE_IN, piece
from deepo.kernels.machine.lanes import Matrix, Pack, filled, where
from deepo.kernels.machine.workspace import Workspace, kernel, matrices


@functools.cache
def problem_record(n: int, m: int, d: int, efforts: int) -> np.dtype:
    """One system, with its policy first. ξ has `d` rows, and `effort` has `efforts`."""
    return matrices(
        xi=(d, n + 1),
        U0=(m, d),
        X1=(n, d),
        effort=(efforts, d),
        N=(d, m),
        Q=(n, n),
        W=(n, n),
        setpoint=(n, 1),
    )


@functools.cache
def point_record(n: int, m: int) -> np.dtype:
    """What is known at one policy. `loop` is [F, Bl], `mean` is [x̄; 1], `reach` is X1 N."""
    return matrices(
        cost=(1, 1),
        loop=(n, n + 1),
        reach=(n, m),
        P=(n, n),
        Sigma=(n, n),
        mean=(n + 1, 1),
        Phi=(n + 1, n + 1),
        E=(m, n + 1),
        H=(m, m),
    )


@functools.cache
def _scratch(n: int, m: int, d: int, efforts: int) -> np.dtype:
    return matrices(
        y=(efforts, n + 1),
        y_mean=(efforts, 1),
        y_reach=(efforts, m),
        stage=(n, n),
        I_minus_F=(n, n),
        value=(n, n + 1),
        P_reach=(n, m),
        g=(n, 1),
        miss=(n, 1),
        E_xi=(d, n + 1),
    )


def evaluation_groups(problem: np.dtype) -> dict[str, np.dtype]:
    """The workspace groups that `evaluate` and `curvature` use."""
    (n, d), (m, _), (efforts, _) = (problem[name].shape for name in ("X1", "U0", "effort"))
    return {
        "problem": problem,
        "point": point_record(n, m),
        "scratch": _scratch(n, m, d, efforts),
        "pair": pair_scratch(n),
    }


@piece
def _settle(w: Workspace, x: Matrix, F: Matrix) -> None:
    """x ← (I − F)⁻¹x."""
    A = w.I_minus_F
    for i in range(F.rows):
        for j in range(F.columns):
            A[i, j] = 0.0 - F[i, j]
        A[i, i] += 1.0
    solve(x, A)


@piece
def _moments(w: Workspace, F: Matrix, Bl: Matrix) -> None:
    """x̄ = (I − F)⁻¹Bl and Φ = [[Σ + x̄x̄ᵀ, x̄], [x̄ᵀ, 1]]."""
    n, mean = F.rows, w.mean
    copy(mean[:n, :], Bl)
    _settle(w, mean[:n, :], F)
    mean[n, 0] = 1.0
    product(w.Phi, mean, mean.T)
    combine(w.Phi[:n, :n], w.Phi[:n, :n], filled(F, 1.0), w.Sigma)


@piece
def _cost(w: Workspace) -> Pack:
    """J = tr(PW) + (x̄ − δ)ᵀQ(x̄ − δ) + ūᵀRū."""
    combine(w.miss, w.mean, filled(w.Q, -1.0), w.setpoint)
    product(w.g, w.Q, w.miss)
    product(w.y_mean, w.y, w.mean)
    return inner(w.P, w.W) + inner(w.miss, w.g) + inner(w.y_mean, w.y_mean)


@piece
def _slope(w: Workspace, F: Matrix) -> None:
    """E = Nᵀ[E_V, G_ξ], where [E_V, G_ξ] = Ū₀ᵀRŪ₀ξ + X̄₁ᵀ[PF, PBl + g]."""
    n, value, g = F.rows, w.value, w.g
    product(value, w.P, w.loop)

    # g = (I − F)⁻ᵀ(KᵀRl + FᵀPBl − Qδ)
    product(g, w.y[:, :n].T, w.y[:, n:])
    add_product(g, F.T, value[:, n:])
    product(w.miss, w.Q, w.setpoint)
    combine(g, g, filled(F, -1.0), w.miss)
    _settle(w, g, F.T)
    combine(value[:, n:], value[:, n:], filled(F, 1.0), g)

    product(w.E_xi, w.effort.T, w.y)
    add_product(w.E_xi, w.X1.T, value)
    product(w.E, w.N.T, w.E_xi)


@piece
def evaluate(w: Workspace, xi: Matrix, wanted: Pack) -> Pack:
    """Find P, Σ, Φ, E and the cost at ξ. Tell in which wanted lanes the cost is finite."""
    n = w.Q.rows
    product(w.loop, w.X1, xi)
    product(w.y, w.effort, xi)
    F, y = w.loop[:, :n], w.y[:, :n]

    copy(w.stage, w.Q)
    add_symmetric_product(w.stage, y.T, y)  # Q + KᵀRK
    stable = solve_pair(w, F, w.stage, w.W, wanted)

    _moments(w, F, w.loop[:, n:])
    _slope(w, F)
    cost = _cost(w)
    finite = stable * (abs(cost) < np.inf)
    w.cost[0, 0] = where(finite, cost, np.inf)
    return finite


@piece
def prepare_curvature(w: Workspace) -> None:
    """Form the factors of H that no policy changes. Call it after loading a system."""
    product(w.reach, w.X1, w.N)
    product(w.y_reach, w.effort, w.N)


@piece
def curvature(w: Workspace) -> None:
    """H = Nᵀ(Ū₀ᵀRŪ₀ + X̄₁ᵀPX̄₁)N, at the policy last evaluated."""
    product(w.H, w.y_reach.T, w.y_reach)
    product(w.P_reach, w.P, w.reach)
    add_symmetric_product(w.H, w.reach.T, w.P_reach)


@kernel(TABLE_IN, TABLE)
def evaluate_points(w: Workspace, problems: np.ndarray, points: np.ndarray) -> None:
    """Fill a row of `point_record` for each row of `problem_record`."""
    lanes = w.Q.lanes
    for first in range(0, len(problems), lanes):
        count = min(lanes, len(problems) - first)
        for lane in range(lanes):
            w.route[0, 0, lane] = lane < count
            if lane < count:
                load(w.problem, lane, problems, first + lane)
        evaluate(w, w.xi, w.route[0, 0])
        prepare_curvature(w)
        curvature(w)
        for lane in range(count):
            store(points, first + lane, w.point, lane)
