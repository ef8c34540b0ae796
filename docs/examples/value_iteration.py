"""Value iteration on the least-squares model, as an outside method."""

import numpy as np

import deepo


def solve(data, objective, initial):
    model = deepo.identify(data)
    A, B, Q, R = model.A, model.B, objective.Q, objective.R
    P, g = Q, -Q @ objective.setpoint
    while True:
        H = R + B.T @ P @ B
        gain = -np.linalg.solve(H, B.T @ P @ A)
        yield deepo.Policy(gain, -np.linalg.solve(H, B.T @ g))
        F = A + B @ gain
        P = Q + gain.T @ R @ gain + F.T @ P @ F
        g = F.T @ g - Q @ objective.setpoint
