"""Whether a log supports a controller.

The model that a controller was designed on always approves of it. So it is tried on plants drawn
from the uncertainty of another one, with a constant and the lags that the log itself calls for.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from deepo.fitting.feedback import predictable, recent
from deepo.fitting.law import Law, closed_loop
from deepo.fitting.regression import Lags, Model, Regression
from deepo.problem.checks import Array
from deepo.problem.control import spectral_radius

ENOUGH = 0.99  # the share of the plants that a plausible controller stabilises
_DRAWS, _FEWEST_DRAWS, _WORK = 1000, 100, 2e8  # large loops get fewer draws, by their size cubed
_NO_EFFECT = 0.01  # the chance of noise alone above which an input shows no effect
_SHORT = 30  # transitions a coefficient, below which the log's length is the first suspect


@dataclass(frozen=True)
class Judgement:
    plausible: bool
    stable_share: float
    reasons: list[str]


def judge(law: Law, rich: Regression, wide: Regression) -> Judgement:
    """`rich` has the lags that BIC picked, and `wide` all that were on offer."""
    model, lags = rich.model(rich.lags), rich.lags.covering(law.lags)
    idle = [
        signal.name
        for k, signal in enumerate(rich.log.inputs)
        if model.chance_against(rich.model(rich.lags, without=rich.n + k)) > _NO_EFFECT
    ]
    notes = [
        f'The log shows no effect of input "{name}". Leave it out, or vary it more.'
        for name in idle
        if model.freedom >= rich.n
    ]
    if model.freedom < 1:
        return Judgement(
            False, 0.0, ["The log is too short to judge any fit. Record a longer log."]
        )

    size = lags.size(rich.n, rich.m)
    count = int(np.clip(_WORK / size**3, _FEWEST_DRAWS, _DRAWS))
    plants = plant_rows(rich, model, _draw(model, count), lags)
    share = _stable_share(plants, law._row(lags), lags)
    reasons = _cures(law, rich, model, plants, share) if share < ENOUGH else []
    reasons += [
        f'Input "{rich.log.inputs[k].name}" follows from the recent past, as a sine does, so the '
        "log cannot reveal a delay or a hidden state. Add probing noise to it."
        for k in predictable(wide, recent(wide))
    ]
    return Judgement(not reasons and len(notes) < rich.m, share, reasons + notes)


def plant_rows(regression: Regression, model: Model, coefficients: Array, lags: Lags) -> Array:
    """Spread a model's coefficients over [u; xₜ, …, xₜ₋ₚ, uₜ₋₁, …, uₜ₋q], for at least its lags."""
    n, m = regression.n, regression.m
    dynamic = model.columns != regression.constant
    places = model.columns[dynamic]
    past_input = (regression.signal[places] >= n) & (regression.delay[places] > 0)
    plants = np.zeros((*coefficients.shape[:-1], m + lags.size(n, m)))
    places = places + past_input * n * (lags.states - regression.lags.states)
    plants[..., places] = coefficients[..., dynamic]
    return plants


def _draw(model: Model, count: int) -> Array:
    """A noise covariance from the inverse Wishart law, then coefficients from the matrix normal.

    With fewer residuals than states that law does not exist, and each state is drawn by itself.
    The seed is fixed, so that one log gets one verdict.
    """
    rng, (d, n) = np.random.default_rng(0), model.explained.shape
    if model.freedom >= n:
        bartlett = np.triu(rng.standard_normal((count, n, n)), 1)
        bartlett += np.sqrt(rng.chisquare(model.freedom - np.arange(n), (count, 1, n))) * np.eye(n)
        roots = np.linalg.inv(bartlett).mT @ model.noise
    else:
        sizes = np.linalg.norm(model.noise, axis=0)
        roots = sizes / np.sqrt(rng.chisquare(model.freedom, (count, 1, n))) * np.eye(n)
    errors = rng.standard_normal((count, d, n)) @ roots
    return (scipy.linalg.solve_triangular(model.factor, np.eye(d)) @ (model.explained + errors)).mT


def _stable_share(plants: Array, gains: Array, lags: Lags) -> float:
    return float(np.mean(spectral_radius(closed_loop(plants, gains, lags)) < 1))


def _cures(law: Law, rich: Regression, model: Model, plants: Array, share: float) -> list[str]:
    lags, reasons = rich.lags.covering(law.lags), []
    if lags != law.lags:
        reasons.append(
            f"The log is better explained with {rich.lags.states} past states and "
            f"{rich.lags.inputs} past inputs, as a delay or an unmeasured state would be. Give the "
            'controller lags: --lags auto, or lags="auto".'
        )
    best_guess = plant_rows(rich, model, model.coefficients, lags)
    if not reasons or _stable_share(best_guess, law._row(lags), lags):
        short = model.samples < _SHORT * len(model.columns)
        reasons.append(
            f"{'Only ' if short else ''}{model.samples} transitions leave the plant too uncertain. "
            "Record a longer log, or add more probing noise to the inputs."
        )
    if _stable_share(plants, law._row(lags) / 10, lags) > share:
        reasons.append("A gentler controller stabilises more of these plants. Try a larger R.")
    return reasons
