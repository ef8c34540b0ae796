"""ℓ(g), λ(g) and κ(g), proved on the set where the gap is at most g. The proof is in the docs."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from deepo.problem.checks import Array
from deepo.problem.stack import Stack
from deepo.rates.landscape import Landscape, inverse_root
from deepo.rates.local import Modes


def share_removed(step: Any, smoothness: Any, dominance: Any) -> Any:
    """ν = η(1 − ηℓ/2)/λ for plain gradient descent, or NaN unless η < 2/ℓ."""
    with np.errstate(all="ignore"):
        slack = 1 - step * smoothness / 2
        return np.where(slack > 0, step * slack / dominance, np.nan)


def _largest_eigenvalue(a: Any, b: Any, c: Any) -> Any:
    """Of [[a, b], [b, c]]."""
    return (a + c) * 0.5 + np.sqrt(((a - c) * 0.5) ** 2 + b**2)


@dataclass(frozen=True)
class Constants(Stack):
    """All that the constants need of the optimum, for one plant or a stack, in the proof's letters.

    DeePO is gradient descent on the plant (A, BM^½), so M enters only through `modes`.
    """

    modes: Modes
    q: Any  # the least eigenvalue of Q
    w: Any  # and of W
    beta: Any  # ‖W^(−½) B H*^(−½)‖
    k: Any  # ‖(I − F*)⁻¹ B H*^(−½)‖
    reach: Any  # ‖W^(−½) (I − F*)⁻¹ B H*^(−½)‖
    sigma: Any  # ‖W^(−½) Σ* W^(−½)‖
    spread: Any  # σ_min(Σ*)
    mean: Any  # ‖x̄*‖

    @classmethod
    def of(cls, landscape: Landscape, M: Array) -> Self:
        best, Q, W = landscape.best, landscape.objective.Q, landscape.objective.W
        whiten, each = inverse_root(W), np.ones(len(best.H))
        response = landscape.response(1)
        return cls(
            modes=Modes.at(best, M),
            q=each * np.linalg.eigvalsh(Q)[0],
            w=each * np.linalg.eigvalsh(W)[0],
            beta=np.linalg.matrix_norm(whiten.T @ best.B @ inverse_root(best.H), ord=2),
            k=np.linalg.matrix_norm(response, ord=2),
            reach=np.linalg.matrix_norm(whiten.T @ response, ord=2),
            sigma=np.linalg.eigvalsh(whiten.T @ best.Sigma @ whiten)[:, -1],
            spread=np.linalg.eigvalsh(best.Sigma)[:, 0],
            mean=np.linalg.norm(best.mean[:, :-1], axis=1),
        )

    def smoothness(self, gap: Any) -> Any:
        """ℓ(g) = 2h₊s²(√φ₊ + ρ)(√φ₊ + 3ρ)."""
        rho, root = np.sqrt(gap * (1 / self.q)), np.sqrt(self.modes.phi_most)
        c = gap * (self.beta / np.sqrt(self.q * self.w))
        s = 1 + c + np.sqrt(c * (c + 2))
        return 2 * self.modes.h_most * s**2 * (root + rho) * (root + 3 * rho)

    def dominance(self, gap: Any) -> Any:
        """λ(g) = min(far, near)/(4h₋)."""
        root, a = np.sqrt(gap), self.sigma / self.w
        chi, t = self.mean + self.k * root, 1 + self.k / np.sqrt(self.w) * root
        far = _largest_eigenvalue(a, a * chi, a * chi**2 + t**2)
        near = 1 / self.modes.phi_least / self._shrinking(gap) ** 2
        return np.minimum(far, near) * (0.25 / self.modes.h_least)

    def mismatch(self, gap: Any) -> Any:
        """κ(g) = min(far, near), which bounds the largest eigenvalue of Φ⁻¹Φ*."""
        r = self.reach * np.sqrt(gap)
        return np.minimum(_largest_eigenvalue(self.sigma + r**2, r, 1), 1 / self._shrinking(gap))

    def _shrinking(self, gap: Any) -> Any:
        """(1 − ε)², or zero: Φ is at least this share of Φ*."""
        return np.maximum(1 - np.sqrt(gap * (1 / (self.q * self.spread))), 0) ** 2

    @property
    def max_step(self) -> Any:
        return self.modes.max_step

    def at(self, gap: Any) -> tuple[Any, Any]:
        """Both, which are infinite where they overflow."""
        with np.errstate(all="ignore"):
            return self.smoothness(gap), self.dominance(gap)

    def nu(self, step: Any, gap: Any) -> Any:
        return share_removed(step, *self.at(gap))
