import numpy as np
import oracles
import pytest
from oracles import DATA, OBJECTIVE, PLANT, distance, policy_of, random_problem, zero

import deepo
from deepo.rates.landscape import Landscape, hessians

BEST = deepo.solve_riccati(deepo.identify(DATA), OBJECTIVE)


def numerical_hessian(plant, objective, theta):
    return oracles.finite_differences(
        lambda X: deepo.gradient(plant, objective, policy_of(X)).ravel(), theta
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_hessian_matches_finite_differences(seed):
    plant, _, objective = random_problem(seed)
    theta = 0.03 * np.random.default_rng(seed).normal(size=(plant.m, plant.n + 1))
    theta[:, -1] *= 30
    [found] = hessians(Landscape(plant, objective).at(theta))
    assert distance(found, numerical_hessian(plant, objective, theta)) < 1e-7


@pytest.mark.parametrize("seed", range(8))
def test_certified_constants_hold_in_the_sublevel_set(seed):
    plant, _, objective = random_problem(seed)
    start, rng = zero(plant.n, plant.m), np.random.default_rng(seed)
    bound, level = (
        deepo.certified_bound(plant, objective, start),
        deepo.cost(plant, objective, start),
    )
    best = deepo.solve_riccati(plant, objective).theta
    for _ in range(10):
        offset = 4 * rng.normal(size=best.shape)
        while deepo.cost(plant, objective, policy_of(best + offset)) > level:
            offset *= 0.7
        theta = best + offset
        gap = oracles.cost(plant, objective, theta) - oracles.cost(plant, objective, best)
        assert gap <= bound.dominance * np.sum(
            deepo.gradient(plant, objective, policy_of(theta)) ** 2
        )
        assert np.linalg.norm(numerical_hessian(plant, objective, theta), 2) <= bound.smoothness


@pytest.mark.parametrize("seed", range(8))
def test_the_bounds_bracket_and_the_theorem_holds(seed):
    _, data, objective = random_problem(seed)
    certified, sampled = (
        deepo.certified_bound(data, objective),
        deepo.sampled_bound(data, objective),
    )
    step, best = certified.max_step, deepo.solve_riccati(deepo.identify(data), objective)
    run = deepo.run_deepo(data, objective, step, max_iter=20, optimum=best)
    assert (certified.certified, sampled.certified) == (True, False)
    assert 0 < certified.nu(step) < sampled.nu(step) < deepo.local_rate(data, objective, step).rate
    assert deepo.measured_rate(run).worst > certified.nu(step)
    assert np.isnan(certified.nu(1.001 * step))


def test_sampled_constants_approach_a_dense_grid_from_below():
    plant, objective = deepo.Plant(0.6, 1), deepo.Objective(1, 1, 1)
    landscape = Landscape(plant, objective)
    grid = np.stack(np.meshgrid(np.linspace(-1.5, 0.3, 300), np.linspace(-2, 3, 300)), -1).reshape(
        -1, 1, 2
    )
    grid = grid[landscape.at(grid).cost <= deepo.cost(plant, objective, zero(1, 1))]
    points = landscape.at(grid)
    smoothness = np.abs(np.linalg.eigvalsh(hessians(points))).max()
    dominance = np.max(
        (points.cost - landscape.best.cost) / np.sum(points.gradient**2, axis=(1, 2))
    )
    bound = deepo.sampled_bound(plant, objective, rays=300)
    assert 0.9 < bound.smoothness / smoothness < 1.03  # the grid misses the boundary by a little
    assert 0.9 < bound.dominance / dominance < 1.03


def test_a_start_at_the_optimum_gives_the_local_constants():
    bound = deepo.sampled_bound(PLANT, OBJECTIVE, deepo.solve_riccati(PLANT, OBJECTIVE))
    assert bound.max_step == pytest.approx(deepo.local_rate(PLANT, OBJECTIVE, 1).max_step / 2)


def test_the_bounds_say_when_their_assumptions_fail():
    flat, eye = np.diag([1, 1, 1, 0]), np.eye(2)
    with pytest.raises(deepo.InputError, match="Q is positive definite"):
        deepo.certified_bound(DATA, deepo.Objective(flat, eye))
    for bound in (deepo.certified_bound, deepo.sampled_bound):
        with pytest.raises(deepo.InputError, match="W is positive definite"):
            bound(DATA, deepo.Objective(np.eye(4), eye, W=flat))
        with pytest.raises(deepo.InputError, match="initial is not stabilising"):
            bound(DATA, OBJECTIVE, deepo.Policy(np.full((2, 4), 5)))


def test_the_measured_rate_is_the_local_rate_only_in_the_tail():
    run = deepo.run_deepo(DATA, OBJECTIVE, 0.02, max_iter=20000, tol=0, optimum=BEST)
    measured = deepo.measured_rate(run)
    assert measured.asymptotic
    assert measured.rate == pytest.approx(deepo.local_rate(DATA, OBJECTIVE, 0.02).rate, rel=1e-5)
    short = deepo.run_deepo(DATA, OBJECTIVE, 0.02, max_iter=100, optimum=BEST)
    slope = np.polyfit(np.arange(51), np.log(short.gap[50:]), 1)[0]
    assert not deepo.measured_rate(short).asymptotic
    assert deepo.measured_rate(short).rate == pytest.approx(-np.expm1(slope), rel=1e-9)
    assert deepo.measured_rate(short).worst == pytest.approx(
        min(1 - short.gap[1:] / short.gap[:-1])
    )


def test_a_step_below_rounding_still_has_a_rate():
    slope = deepo.gradient(deepo.identify(DATA), OBJECTIVE, zero(4, 2))
    run = deepo.run_deepo(DATA, OBJECTIVE, 1e-20, max_iter=10, optimum=BEST)
    expected = 1e-20 * np.sum(slope * (deepo.scaling_matrix(DATA) @ slope)) / run.gap[0]
    assert deepo.measured_rate(run).rate == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_local_limit_is_sharp():
    limit = deepo.local_rate(DATA, OBJECTIVE, 1).max_step
    near = policy_of(BEST.theta + 1e-6)
    below, above = deepo.run_deepo_many(
        [DATA] * 2,
        OBJECTIVE,
        [0.99 * limit, 1.01 * limit],
        initial=near,
        max_iter=300,
        optimum=BEST,
    )
    assert below.gap[-1] < below.gap[0] < above.gap[-1]
