"""From a log to a controller in the log's own units, with the figures to judge it by."""

from dataclasses import dataclass

import numpy as np

from deepo.fitting.log import Log
from deepo.methods.coordinates import Coordinates
from deepo.methods.descent import SOLVE_STEPS
from deepo.methods.optimization import run_deepo
from deepo.methods.riccati import optimal_thetas
from deepo.methods.run import Run
from deepo.problem.checks import Array
from deepo.problem.control import Objective, Policy, spectral_radius
from deepo.problem.dataset import Dataset, identify

_LONGEST_RESPONSE = 2000


@dataclass(frozen=True)
class Fit:
    data: Dataset
    run: Run
    policy: Policy
    spectral_radius: float
    steady_state: Array
    steady_input: Array
    riccati_distance: float
    residual_rms: Array
    r_squared: Array
    r_squared_change: Array  # the same for x⁺ − x, which a slow plant does not flatter
    response: Array  # the predicted states from the log's first one, one row a step


def fit_log(
    log: Log, objective: Objective, x_offset: Array, u_offset: Array, regularization: float
) -> Fit:
    """Run DeePO on the deviations from an operating point. R weights the input's deviation.

    The setpoint is given, and the results are returned, without that shift.
    """
    data = log.dataset(x_offset, u_offset)
    shifted = Objective(objective.Q, objective.R, objective.setpoint - x_offset, objective.W)
    run = run_deepo(
        data, shifted, direction="gauss-newton", max_iter=SOLVE_STEPS, regularization=regularization
    )
    theta, system, model = run.policy.theta, Coordinates.of(data), identify(data)
    point = system.evaluate(shifted, theta)[0]
    [best] = optimal_thetas(
        system.X1 @ system.inverse, shifted, regularization * system.inverse.mT @ system.inverse
    )
    radius, steady = float(spectral_radius(point.F)), point.mean[:-1]

    errors = np.mean((data.X1 - model.A @ data.X0 - model.B @ data.U0) ** 2, axis=1)
    r_squared, r_squared_change = (
        1 - errors / np.maximum(np.var(target, axis=1), 1e-300 * (1 + errors))
        for target in (data.X1, data.X1 - data.X0)
    )
    offsets = [data.X0[:, 0] - steady]
    while len(offsets) < 20 or (radius ** len(offsets) > 1e-3 and len(offsets) < _LONGEST_RESPONSE):
        offsets.append(point.F @ offsets[-1])
    gain = run.policy.gain
    return Fit(
        data=data,
        run=run,
        policy=Policy(gain, run.policy.feedforward + u_offset - gain @ x_offset),
        spectral_radius=radius,
        steady_state=steady + x_offset,
        steady_input=run.policy(steady) + u_offset,
        riccati_distance=float(np.linalg.norm(theta - best) / (np.linalg.norm(best) or 1.0)),
        residual_rms=np.sqrt(errors),
        r_squared=r_squared,
        r_squared_change=r_squared_change,
        response=np.array(offsets) + steady + x_offset,
    )
