"""Certainty equivalence that is solved anew each time the data have doubled, as a learner."""

import numpy as np

import deepo


class Epochs:
    def __init__(self, data, objective):
        self.objective, self.due = objective, 2 * data.samples
        self.samples = list(zip(data.X0.T, data.U0.T, data.X1.T, strict=True))
        self.policy = deepo.solve_riccati(deepo.identify(data), objective)

    def update(self, x, u, x_next):
        self.samples.append((x, u, x_next))
        if len(self.samples) == self.due:
            data = deepo.Dataset(*map(np.transpose, zip(*self.samples, strict=True)))
            self.policy = deepo.solve_riccati(deepo.identify(data), self.objective)
            self.due *= 2
