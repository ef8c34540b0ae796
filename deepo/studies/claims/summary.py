"""The paper's claims, each with a verdict that is computed from the result tables."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from deepo.files.tables import select
from deepo.studies.rates.summary import AGREEMENT, Table, deviation

_EXACT = 1e-9  # the relative error up to which an equation holds
_WELL_CONDITIONED = 30  # Λ then has a condition number below 1000
_ROUNDING = 1e-12  # of M, for data of unit size


@dataclass(frozen=True)
class Claim:
    """It holds if every case has a figure of at most `limit`. A figure that is NaN fails."""

    claim: str
    check: str
    cases: int
    worst: float
    limit: float
    verdict: str
    worst_corrected: float = np.nan
    source: str = "stated"  # by the paper; or "inferred" by us from its experiment; or "ours"


def _judge(
    claim: str, check: str, figures: pd.Series, limit: float, cases: int | None = None
) -> Claim:
    values = np.asarray(figures, float)
    cases = len(values) if cases is None else cases
    if not cases:
        return Claim(claim, check, 0, np.nan, limit, "untested")
    worst = float(values.max())
    return Claim(claim, check, cases, worst, limit, "holds" if worst <= limit else "fails")


def _over(required: pd.Series | float, found: pd.Series) -> pd.Series:
    """A ratio that is at most 1 only where `found` is at least the positive `required`."""
    return (required / found).where(found > 0, np.inf)


def _formula(
    formulas: pd.DataFrame, name: str, claim: str, check: str, limit: float = _EXACT
) -> Claim:
    """A misprint fails as printed, and holds in every case once corrected."""
    cases = formulas[formulas.check == name]
    printed = _judge(claim, check, cases.error_printed, limit)
    corrected = _judge(claim, check, cases.error_corrected, limit)
    misprint = (printed.verdict, corrected.verdict) == ("fails", "holds")
    verdict = "misprint" if misprint else printed.verdict
    return Claim(claim, check, printed.cases, printed.worst, limit, verdict, corrected.worst)


def _lemmas(formulas: pd.DataFrame, equivalence: pd.DataFrame) -> Iterator[Claim]:
    yield _formula(
        formulas, "cost", "Lemma 1: the cost", "relative error against the stationary distribution"
    )
    yield _formula(
        formulas,
        "gradient",
        "Lemma 2: the gradient",
        "relative error against a complex-step derivative",
    )
    literal = equivalence[
        (equivalence.basis == "literal") & (equivalence.condition <= _WELL_CONDITIONED)
    ]
    yield _judge(
        "Lemma 3: DeePO is M-scaled model-based PO",
        "relative distance of the iterates, with Λ and Π formed as printed and "
        f"cond(D) ≤ {_WELL_CONDITIONED}",
        literal.iterate_distance,
        _EXACT,
    )
    yield _judge(
        "Lemma 3: M is positive definite",
        f"{_ROUNDING:g} / the least eigenvalue of Ū₀ΠŪ₀ᵀ formed as printed, on the same data",
        _over(_ROUNDING, literal.scaling_least),
        1,
    )
    yield _formula(
        formulas,
        "dominance",
        "Lemma 4: gradient domination",
        "(J − J*) / (λ‖∇J‖²) with the certified λ, at gaps from 1e-6 to 1e3",
        1,
    )
    yield _formula(
        formulas,
        "smoothness",
        "Lemma 5: smoothness, with J(θ) on the left",
        "remainder / (ℓ‖θ′ − θ‖²/2) with the certified ℓ, at the same policies",
        1,
    )


def _theorem(rates: Table, formulas: pd.DataFrame, equivalence: pd.DataFrame) -> Iterator[Claim]:
    for method, claim in (
        ("model_po", "Lemma 6: linear convergence of model-based PO"),
        ("deepo", "Theorem 1: linear convergence of DeePO"),
    ):
        runs = select(rates, "nu_certified rate_worst", method=method).dropna(subset="nu_certified")
        steps = formulas.error_printed[formulas.check == f"rate_{method}"]
        ratios = pd.concat([_over(runs.nu_certified, runs.rate_worst), steps])
        check = "the paper's ν / the least share that a step removed, from zero and from near θ*"
        yield _judge(claim, check, ratios, 1)
    yield _judge(
        "Theorem 1: the limit is the certainty-equivalence policy",
        "relative distance, for the runs that met their tolerance",
        equivalence.limit_distance[equivalence.limit_status == "converged"],
        1e-6,
    )


def _experiment(paper: pd.DataFrame) -> Iterator[Claim]:
    last = paper.iloc[-1:]
    yield _judge(
        "Experiment: the gap falls linearly on a favourable draw",
        "relative difference of the measured rate from the exact local rate",
        (last.rate_measured / last.rate_local - 1).abs().where(last.outcome == "converged", np.inf),
        AGREEMENT,
    )


def _inferred(redraws: pd.DataFrame) -> Iterator[Claim]:
    """What a reader might take from the experiment. The paper claims none of it."""
    for noise, draws in redraws.groupby("noise"):
        yield _judge(
            f"The experiment's step works on fresh data, at noise {noise:g}",
            "share of draws that oscillate, diverge or start unstable",
            pd.Series([(~draws.outcome.isin(["converged", "slow"])).mean()]),
            0.05,
            len(draws),
        )
    started = redraws[redraws.limit_sampled.notna()]
    yield _judge(
        "The experiment's step lies in the range of Theorem 1",
        "share of stable starts with a step above the sampled limit, so outside it for any ℓ",
        pd.Series([(started.step > started.limit_sampled).mean()]),
        0.05,
        len(started),
    )


def _ours(rates: Table, proofs: pd.DataFrame) -> Iterator[Claim]:
    runs = select(rates, "least_ratio covered_from")
    yield _judge(
        "Theorem 1 along the run: restarted at each iterate",
        "ν at a step's own gap / the share that it removed, over every covered step of every run",
        _over(1, runs.least_ratio[runs.covered_from >= 0]),
        1,
    )
    runs = proofs[(proofs.direction != "gradient") & (proofs.status != "failed")]
    runs = runs[runs.steps_taken > 0]
    yield _judge(
        "Natural and Gauss-Newton steps converge linearly from the first policy",
        "ν / the share that a step removed, over every step of every run",
        _over(1, runs.least_ratio).where(runs.covered_from == 0, np.inf),
        1,
    )
    deviations = deviation(select(rates, "asymptotic rate_measured rate_local", asymptotic=True))
    yield _judge(
        "The exact local rate predicts the tail",
        "share of the runs that reach their tail and miss it by over 2%",
        pd.Series([(~(deviations <= AGREEMENT)).mean()]),
        0.05,
        len(deviations),
    )


_MISPRINTS = (
    ("riccati_sign", "Riccati equation with + AᵀPB(…)⁻¹BᵀPA", "relative residual of the optimal P"),
    ("feedforward_sign", "l* = −(…)", "relative distance from the cheapest steady state"),
    ("next_states", "X̄₁ = X̄₁Dᵀ/T", "relative error against [B̂ Â]Λ, at T = n + m"),
    ("zero_start", "K = 0, l = 0 corresponds to ξ⁰ = 0", "relative violation of X̄₀ξ = [I 0]"),
    ("optimal_xi", "ξ* = D⁻¹[…]", "relative residual of Λξ* = […], at T = n + m"),
    (
        "step_sign",
        "Appendix: K⁺ − K and l⁺ − l without a minus sign",
        "relative error against a DeePO step",
    ),
    (
        "gain_gradient",
        "Appendix: the first line of ∇_K",
        "relative error against a complex-step derivative",
    ),
)


def claims(
    paper: pd.DataFrame,
    rates: Table,
    formulas: pd.DataFrame,
    redraws: pd.DataFrame,
    equivalence: pd.DataFrame,
    proofs: pd.DataFrame,
) -> pd.DataFrame:
    rows = (
        *_lemmas(formulas, equivalence),
        *_theorem(rates, formulas, equivalence),
        *_experiment(paper),
        *(_formula(formulas, *misprint) for misprint in _MISPRINTS),
        *(replace(claim, source="inferred") for claim in _inferred(redraws)),
        *(replace(claim, source="ours") for claim in _ours(rates, proofs)),
    )
    order = ["claim", "source", "verdict", "check", "cases", "worst", "worst_corrected", "limit"]
    return pd.DataFrame(map(vars, rows))[order]
