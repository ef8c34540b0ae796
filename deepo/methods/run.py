"""What a run of policy optimization returns."""

from dataclasses import dataclass
from enum import StrEnum

from deepo.problem.checks import Array
from deepo.problem.control import Policy


class Status(StrEnum):
    """How a run ended, and what to try next."""

    converged = "converged"
    """The policy is within `tol` of the optimum."""
    max_iter = "max_iter"
    """The steps ran out. Raise `max_iter`, or use `direction="gauss-newton"`."""
    diverged = "diverged"
    """A step left the stable set. Lower `step`, or pass `step=None`."""
    unstable_start = "unstable_start"
    """The first policy does not stabilise. Pass `initial=None` to have one found."""


@dataclass(frozen=True, eq=False)
class Run:
    """The result of DeePO or model-based PO.

    `cost`, `gap` and `policy_error` have one value an iterate, the start first. With
    `history=False` they hold only the last. All but `cost` need `optimum`, and are otherwise None.
    """

    policy: Policy
    """The last stable iterate."""
    status: Status
    iterations: int
    """The steps that led to `policy`."""
    cost: Array
    drift: float
    """The largest entry of X̄₀ξ − [I 0] at the end, which is zero in exact arithmetic."""
    gap: Array | None = None
    """J(θ) − J(optimum), taken without subtraction."""
    policy_error: Array | None = None
    """The Frobenius distance of θ = [K l] from the optimum."""
    decrease: Array | None = None
    """What each step took off the cost, also without subtraction. None without a history."""
    regularization: float = 0.0
    """The γ that was used."""
