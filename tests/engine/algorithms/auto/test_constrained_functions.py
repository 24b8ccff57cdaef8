"""Functions under constraints and equalities, and with residuals, as black boxes."""

import numpy as np
import pytest
from scipy.optimize import linprog

from skerry_engine.core.outcomes import Outcomes
from tests.support.landscapes import reaches
from tests.support.seeds import on_most_seeds
from tests.support.trials import INTEGER, Trial, assert_same, external

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TWO_GOALS = ["minimize"] * 2
FEW = {"type": "nsga2", "population": 40}


def reals(size, low, high):
    return {"name": "x", "min": low, "max": high, "size": size}


def result(problem, objective, evaluations, target=None, **fields):
    stop = {"evaluations": evaluations} | ({} if target is None else {"target": target})
    spec = {"problem": problem, "stop": stop, "record_every": 1000} | fields
    return Trial(spec, objective).straight().result


def on_a_sphere(points):
    """Its least value is -1."""
    slopes = np.linspace(1, 2, points.shape[1])
    misses = np.square(points).sum(axis=1, keepdims=True) - 1
    return Outcomes(points @ slopes / np.linalg.norm(slopes), equalities=misses)


@pytest.mark.parametrize("size", [90, 300])
def test_many_reals_reach_a_linear_programs_optimum(size):
    chance, capacity = np.random.default_rng(4), size / 10
    use, gain = chance.uniform(0, 1, (8, size)), chance.uniform(1, 2, size)
    best = -linprog(-gain, A_ub=use, b_ub=np.full(8, capacity), bounds=(0, 1)).fun
    problem = external(reals(size, 0, 1), goal="maximize", constraints=8)

    def plan(points):
        return Outcomes(points @ gain, points @ use.T - capacity)

    assert reaches(problem, plan, 30_000, 0.9999 * best)


def test_many_reals_meet_a_curved_equality():
    assert reaches(external(reals(200, -1, 1), equalities=1), on_a_sphere, 10_000, -1 + 1e-6)


@pytest.mark.parametrize("size", [30, 100])
def test_members_of_very_different_stiffness_are_sized(size):
    loads = np.exp(np.random.default_rng(0).normal(size=size))

    def truss(points):
        return Outcomes(points.sum(axis=1), (loads / points).mean(axis=1, keepdims=True) - 1)

    lightest = np.sqrt(loads).sum() ** 2 / size
    problem = external(reals(size, 0.01, 10), constraints=1)
    assert reaches(problem, truss, 70 * size, 1.0001 * lightest)


@pytest.mark.parametrize("size", [40, 120])
def test_a_formulas_vector_constraint_and_equality_are_followed_by_element(size):
    gains = np.random.default_rng(size).uniform(1, 2, size)
    pairs, total = np.eye(size)[1:] + np.eye(size)[:-1], size / 2
    best = -linprog(-gains, pairs, np.full(size - 1, 1.2), np.ones((1, size)), total, (0, 1)).fun
    problem = {
        "type": "formula",
        "variables": [reals(size, 0, 1)],
        "data": {"gain": gains.tolist()},
        "objective": "dot(gain, x)",
        "goal": "maximize",
        "constraints": ["x[1:] + x[:-1] <= 1.2", f"sum(x) == {total}"],
    }
    assert reaches(problem, None, 40 * size, best - 1e-5)


def test_a_descent_that_the_budget_cuts_short_still_ends_feasible():
    def valley(points):
        values = np.square(np.diff(points) - 0.01).sum(axis=1) + points.mean(axis=1)
        return Outcomes(values, equalities=np.cosh(points).mean(axis=1, keepdims=True) - 1.1)

    found = result(external(reals(120, -2, 2), equalities=1), valley, 2500)
    assert found["feasible"]
    assert found["value"] < 0.5


@pytest.mark.parametrize("tolerance", [1e-6, 1e-11])
def test_hock_and_schittkowskis_problem_71(tolerance):
    def design(points):
        a, b, c, d = points.T[:, :, np.newaxis]
        value, radius = a * d * (a + b + c) + c, a * a + b * b + c * c + d * d
        return Outcomes(value.ravel(), 25 - a * b * c * d, equalities=radius - 40)

    problem = external(reals(4, 1, 5), constraints=1, equalities=1, tolerance=tolerance)
    assert reaches(problem, design, 2000, 17.0140173 + 1e-3)


def test_an_equality_is_met_where_the_objective_has_no_gradient():
    def stairs(points):
        values = np.floor(50 * np.abs(points - [0.1, 0.2, 0.3, 0.4, 0.5])).sum(axis=1)
        level = np.exp([0.1, 0.2, 0.3, 0.4, 0.5]).sum()
        return Outcomes(values, equalities=np.exp(points).sum(axis=1, keepdims=True) - level)

    problem = external(reals(5, -1, 1), equalities=1)
    assert reaches(problem, stairs, 6000, 0)


@on_most_seeds
def test_a_function_with_residuals_is_fitted_by_least_squares():
    times = np.linspace(0, 5, 30)

    def curves(points):
        a, b, c, d = points.T[:, :, np.newaxis]
        return a * np.exp(-b * times) + c * np.exp(-d * times)

    def fit(points):
        residuals = curves(points) - curves(np.array([[3, 0.4, 2, 2.5]]))
        return Outcomes(np.square(residuals).sum(axis=1), residuals=residuals)

    found = result(external(reals(4, 0, 10), residuals=30), fit, 400, 1e-18)
    assert found["stop_reason"] == "target"
    assert "least_squares" in {solver["type"] for solver in found["solvers"]}


def arc(points):
    return Outcomes(points.copy(), equalities=np.square(points).sum(axis=1, keepdims=True) - 1)


def decay(points):
    return Outcomes(points.copy(), equalities=points[:, 1:] - np.exp(-3 * points[:, :1]))


@pytest.mark.parametrize(
    ("curve", "volume", "seeds", "fields"),
    [
        (arc, 4 - np.pi / 4, 4, {"evaluations": 3000}),
        (decay, 4 - (1 - np.exp(-6)) / 3, 1, {"evaluations": 5000, "algorithm": "nsga2"}),
        (
            decay,
            4 - (1 - np.exp(-6)) / 3,
            1,
            {"evaluations": 1500, "algorithm": FEW, "schedule": "async"},
        ),
    ],
)
def test_a_front_lies_on_its_equality(curve, volume, seeds, fields):
    problem = external(reals(2, 0, 2), goal=TWO_GOALS, equalities=1, reference=[2, 2])
    for seed in range(seeds):
        found = result(problem, curve, seed=seed, **fields)
        points = np.array([member["x"]["x"] for member in found["front"]])
        assert np.abs(curve(points).equalities).max() <= 1e-6
        assert found["value"] == pytest.approx(volume, abs=0.02)


@pytest.mark.parametrize("goal", ["minimize", TWO_GOALS])
def test_corrections_survive_a_checkpoint_at_any_moment(goal):
    def objective(points):
        values = points[:, :2] if goal == TWO_GOALS else np.abs(points - 0.4).sum(axis=1)
        return Outcomes(values.copy(), equalities=decay(points[:, :2]).equalities)

    problem = external(reals(2, 0, 2), INTEGER, goal=goal, equalities=1)
    spec = {"problem": problem, "stop": {"evaluations": 400}}
    assert_same(Trial(spec, objective).straight(), Trial(spec, objective).in_portions(7, 30))
