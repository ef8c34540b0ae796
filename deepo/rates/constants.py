"""ℓ(g) and λ(g), proved on the set where the gap is at most g. The proof is in the docs."""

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
    sigma: Any  # ‖W^(−½) Σ* W^(−½)‖
    spread: Any  # σ_min(Σ*)
    mean: Any  # ‖x̄*‖

    @classmethod
    def of(cls, landscape: Landscape, M: Array) -> Self:
        best, Q, W = landscape.best, landscape.objective.Q, landscape.objective.W
        whiten, each = inverse_root(W), np.ones(len(best.H))
        return cls(
            modes=Modes.at(best, M),
            q=each * np.linalg.eigvalsh(Q)[0],
            w=each * np.linalg.eigvalsh(W)[0],
            beta=np.linalg.matrix_norm(whiten.T @ best.B @ inverse_root(best.H), ord=2),
            k=np.linalg.matrix_norm(landscape.response(1), ord=2),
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
        b = a * chi
        half = (b * chi + t**2 - a) * 0.5
        far = a + half + np.sqrt(half**2 + b**2)  # of [[a, b], [b, a + 2·half]]
        room = np.maximum(1 - root * (1 / np.sqrt(self.q * self.spread)), 0)  # 1 − ε
        near = 1 / self.modes.phi_least / (room**2) ** 2
        return np.minimum(far, near) * (0.25 / self.modes.h_least)

    def at(self, gap: Any) -> tuple[Any, Any]:
        """Both, which are infinite where they overflow."""
        with np.errstate(all="ignore"):
            return self.smoothness(gap), self.dominance(gap)

    def nu(self, step: Any, gap: Any) -> Any:
        return share_removed(step, *self.at(gap))
