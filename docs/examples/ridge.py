"""Ridge regression and then the Riccati equation, as an outside method."""

import numpy as np

import deepo


def solve(data, objective):
    D = np.vstack([data.U0, data.X0])
    model = np.linalg.solve(D @ D.T + np.eye(len(D)), D @ data.X1.T).T
    plant = deepo.Plant(A=model[:, data.m :], B=model[:, : data.m])
    try:
        return deepo.solve_riccati(plant, objective)
    except deepo.InputError:
        return None  # a refusal
