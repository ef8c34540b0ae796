"""Write heaters.csv: a made-up log of two coupled heaters in a room at 21 °C.

Their power takes three extra steps to arrive, and one reading is lost.
"""

import numpy as np
import pandas as pd

rng = np.random.default_rng(0)
A, B = np.array([[0.92, 0.03], [0.03, 0.93]]), np.diag([0.04, 0.03])
power = np.repeat(rng.uniform(0, 100, (30, 2)), 20, axis=0)
arriving = np.vstack([np.zeros((3, 2)), power])
rise = np.zeros((600, 2))
for t in range(599):
    rise[t + 1] = A @ rise[t] + B @ arriving[t] + 0.05 * rng.standard_normal(2)
log = np.column_stack([5 * np.arange(600), 21 + rise, power])
log[250, 1] = -127
pd.DataFrame(log, columns=["Time", "T1", "T2", "Q1", "Q2"]).round(2).to_csv(
    "heaters.csv", index=False
)
