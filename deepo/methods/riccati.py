"""The optimal policy of a known plant."""

import numpy as np
import scipy.linalg

from deepo.problem.checks import Array, InputError
from deepo.problem.control import (
    Objective,
    Plant,
    Policy,
    as_plant,
    check_objective,
    spectral_radius,
)

_LARGEST_RESIDUAL = 1e-6


def solve_riccati(plant: Plant, objective: Objective) -> Policy:
    """Find the optimal policy from the stabilising solution of the Riccati equation.

        P = Q + AᵀPA − AᵀPB H⁻¹ BᵀPA,    H = R + BᵀPB
        K = −H⁻¹BᵀPA,                    l = H⁻¹Bᵀ(I − A − BK)⁻ᵀQδ

    Certainty equivalence is `solve_riccati(identify(data), objective)`.
    """
    plant = as_plant(plant)
    check_objective(objective, plant.n, plant.m)
    return Policy._from_theta(riccati_theta(plant, objective))


def riccati_theta(plant: Plant, objective: Objective, penalty: Array | None = None) -> Array:
    """The optimal θ, with [u; x]ᵀ penalty [u; x] added to the stage cost."""
    A, B, m = plant.A, plant.B, plant.m
    penalty = np.zeros((plant.n + m, plant.n + m)) if penalty is None else penalty
    Q, R, S = objective.Q + penalty[m:, m:], objective.R + penalty[:m, :m], penalty[m:, :m]
    try:
        with np.errstate(all="ignore"):
            P = scipy.linalg.solve_discrete_are(A, B, Q, R, s=S if S.any() else None)
            H = R + B.T @ P @ B
            K = -np.linalg.solve(H, B.T @ P @ A + S.T)
            F = A + B @ K
            stable = spectral_radius(F) < 1 - 1e-12
    except (np.linalg.LinAlgError, ValueError):
        stable = False
    if not stable:
        raise why_no_solution(A, B)
    residual = Q + S @ K + A.T @ P @ F - P
    scale = np.abs(Q).max() + (1 + np.abs(A).max() ** 2) * np.abs(P).max()
    if np.abs(residual).max() > _LARGEST_RESIDUAL * scale:
        raise why_no_solution(A, B)
    pull = np.linalg.solve(np.eye(plant.n) - F.T, objective.Q @ objective.setpoint)
    return np.column_stack([K, np.linalg.solve(H, B.T @ pull)])


def why_no_solution(A: Array, B: Array, name: str = "the plant") -> InputError:
    """Blame a mode that the inputs cannot move, if the Hautus test finds one, or else Q."""
    inputs = B / np.maximum(np.abs(B).max(axis=0), np.finfo(float).tiny)
    for mode in np.linalg.eigvals(A):
        if abs(mode) > 1 - 1e-7:
            values = scipy.linalg.svdvals(np.hstack([A - mode * np.eye(len(A)), inputs]))
            if values[-1] <= 1e-7 * max(values[0], 1):
                return InputError(
                    f"{name} is not stabilisable: no input reaches the mode of A at "
                    f"{np.real_if_close(mode):.6g}. Check B, or add an input that acts on it."
                )
    return InputError(
        f"no stabilising optimum was found for {name}: Q leaves a mode on the unit circle "
        "unweighted, or the plant is barely stabilisable. Weight every state, or rescale."
    )
