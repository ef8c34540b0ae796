import numpy as np
import oracles
import pandas as pd
import pytest
import scipy.integrate
from configs import settings, table

import deepo
from deepo.studies.arena import plants, run, summary

NO_SWEEP = {"gamma": [], "alpha": [], "radius": [], "steps": []}


def cart_pole(x, u):
    sine, cosine = np.sin(x[1]), np.cos(x[1])
    push = (u[0] + 0.1 * sine * (0.5 * x[3] ** 2 - 9.81 * cosine)) / (1 + 0.1 * sine**2)
    return [x[2], x[3], push, (9.81 * sine - push * cosine) / 0.5]


def tanks(x, u):
    pumps = 10 + u
    out = 0.065 * np.sqrt(1962 * (x + (np.array([10, 10, 6, 6]) / 0.065) ** 2 / 1962))
    return (np.r_[0.4 * pumps + out[2:], 0.6 * pumps[::-1]] - out) / 30


def chain(x, u):
    pull = np.diff(np.pad(x[:3] + 0.05 * x[3:], 1), 2)
    return np.r_[x[3:], pull + np.array([u[0], 0, u[1]])]


@pytest.mark.parametrize(
    ("plant", "equations", "period"),
    [
        (plants.cart_pole(), cart_pole, 0.1),
        (plants.quadruple_tank(), tanks, 10),
        (plants.mass_chain(), chain, 0.5),
    ],
)
def test_a_physical_plant_follows_its_equations(plant, equations, period):
    x, u = (1e-5 * np.random.default_rng(0).normal(size=size) for size in (plant.n, plant.m))
    path = scipy.integrate.solve_ivp(
        lambda _, x: equations(x, u), (0, period), x, rtol=1e-9, atol=1e-14
    )
    assert oracles.distance(plant.A @ x + plant.B @ u, path.y[:, -1]) < 1e-5


def test_the_score_is_the_excess_cost_on_the_true_plant():
    changes = {"draws": 1, "scenarios": ["paper", "random-unstable"], "sweep": NO_SWEEP}
    for row in table("arena", range(16), **changes).query("method == 'deepo'").itertuples():
        drawn = run.system(settings("arena", **changes), 0, row.system)
        theta = oracles.regularised_optimum(drawn.data, drawn.objective, 0)
        stable = max(abs(np.linalg.eigvals(drawn.plant.A + drawn.plant.B @ theta[:, :-1]))) < 1
        assert row.status == ("stable" if stable else "unstable")
        best = deepo.solve_riccati(drawn.plant, drawn.objective).theta
        costs = [oracles.cost(drawn.plant, drawn.objective, X) for X in (theta, best)]
        assert row.excess_cost == pytest.approx(costs[0] / costs[1] - 1 if stable else np.inf)


def test_what_goes_wrong_in_an_outside_method_is_a_row(tmp_path, monkeypatch):
    methods = {
        "refuses": "None",
        "raises": "1 / 0",
        "hangs": "time.sleep(600)",
        "wrong": "deepo.Policy(np.eye(2))",
        "wild": "deepo.Policy(np.eye(3))",
        "sometimes": "os.abort() if data.samples < 50 else deepo.Policy(-np.eye(3))",
    }
    lines = [f"{name} = lambda data, objective: {body}" for name, body in methods.items()]
    (tmp_path / "mine.py").write_text("\n".join(["import os, time, deepo, numpy as np", *lines]))
    monkeypatch.chdir(tmp_path)
    outside = {name: f"mine:{name}" for name in methods}
    rows = table("arena", range(2), outside=outside, time_limit=2, sweep=NO_SWEEP)
    found = rows.groupby("method").status.agg(list)
    assert [found[name] for name in methods] == [
        *([status] * 2 for status in ("refused", "failed", "time_limit", "failed", "unstable")),
        ["failed", "stable"],
    ]
    assert np.isinf(rows.excess_cost[rows.status != "stable"]).all()


def test_a_paired_difference_is_called_only_beyond_the_noise():
    rng = np.random.default_rng(0)
    luck = np.exp(3 * rng.normal(size=(200, 1)))  # of the dataset, which only pairing removes
    costs = pd.DataFrame(luck * np.exp(0.3 * rng.normal(size=(200, 3))) * [1, 1, 1.2])
    found = summary.standings(costs).against_best
    assert (set(found[:2]), found[2]) == ({"best", "within the noise"}, "worse")


def test_the_published_figures_are_met_and_could_be_missed():
    rows = table("arena", range(600), scenarios=[], plants=[], published_draws=300, sweep=NO_SWEEP)
    assert summary.published(rows).agrees.all()
    worse = rows.assign(excess_cost=1.3 * rows.excess_cost)
    worse.loc[worse.system % 6 == 0, "status"] = "unstable"
    assert not summary.published(worse).agrees.any()
