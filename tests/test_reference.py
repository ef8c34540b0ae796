"""Every value of reference.json, to 1e-9 of its size."""

import numpy as np
import pytest
from oracles import DATA, OBJECTIVE, PLANT, REFERENCE, distance

import deepo

TRUE, LEARNED = REFERENCE["true_plant"], REFERENCE["data"]


def policy(entry):
    return deepo.Policy(entry["gain"], entry["feedforward"])


def test_cost_and_gradient():
    probe = TRUE["probe"]
    assert distance(deepo.cost(PLANT, OBJECTIVE, policy(probe)), probe["cost"]) < 1e-9
    assert distance(deepo.gradient(PLANT, OBJECTIVE, policy(probe)), probe["gradient"]) < 1e-9


@pytest.mark.parametrize(("plant", "entry"), [(PLANT, TRUE), (deepo.identify(DATA), LEARNED)])
def test_optimum(plant, entry):
    found, expected = deepo.solve_riccati(plant, OBJECTIVE), entry["optimum"]
    assert distance(found.gain, expected["gain"]) < 1e-9
    assert distance(found.feedforward, expected["feedforward"]) < 1e-9
    assert distance(deepo.cost(plant, OBJECTIVE, found), expected["cost"]) < 1e-9


def test_identification():
    assert distance(deepo.identify(DATA).A, LEARNED["A_hat"]) < 1e-9
    assert distance(deepo.identify(DATA).B, LEARNED["B_hat"]) < 1e-9
    assert distance(deepo.scaling_matrix(DATA), LEARNED["M"]) < 1e-9


@pytest.mark.parametrize(("steps", "entry"), LEARNED["deepo_from_zero"].items())
def test_iterates(steps, entry):
    best = policy(LEARNED["optimum"])
    run = deepo.run_deepo(
        DATA, OBJECTIVE, LEARNED["step"], max_iter=int(steps), tol=0, optimum=best
    )
    assert len(run.gap) == len(run.cost) == len(run.policy_error) == int(steps) + 1
    assert distance(run.gap[-1], entry["gap"]) < 1e-9
    np.testing.assert_allclose(run.policy.theta, policy(entry).theta, rtol=1e-9, atol=1e-50)


def test_rates_and_bounds():
    local = deepo.local_rate(DATA, OBJECTIVE, LEARNED["step"])
    assert vars(local) == pytest.approx(LEARNED["local"], rel=1e-9, abs=0)
    bound = deepo.certified_bound(DATA, OBJECTIVE, deepo.Policy(np.zeros((2, 4))))
    found = {name: getattr(bound, name) for name in ("smoothness", "dominance", "max_step")}
    found["nu_at_max_step"] = bound.nu(bound.max_step)
    assert found == pytest.approx(LEARNED["certified_from_zero"], rel=1e-9, abs=0)
    for entry in LEARNED["nu_at_gap"]:
        nu = deepo.rate_bound(DATA, OBJECTIVE).nu(LEARNED["step"], entry["gap"])
        assert nu == pytest.approx(entry["nu"], rel=1e-9, abs=0)
