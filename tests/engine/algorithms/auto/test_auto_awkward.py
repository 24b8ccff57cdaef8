"""`auto` on wide bounds, few digits, failures and branches, and the parts that serve them."""

import numpy as np
import pytest

from benchmarks.awkward import TASKS
from skerry_engine.algorithms.local.trust_region import fit, lowest_within
from skerry_engine.algorithms.stretch import cube_for
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.space import Space
from tests.support.landscapes import reaches, reals
from tests.support.seeds import nearly_always
from tests.support.trials import REAL, Trial, assert_same, external

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("name", TASKS)
def test_an_awkward_objective_is_solved(name):
    assert nearly_always(lambda seed: TASKS[name].cost(seed) is not None)


def ridge(points):
    offsets = np.cumsum(points - 1.3, axis=1)
    return Outcomes(np.abs(offsets[:, 1:]).sum(axis=1) * 100 + offsets[:, 0] ** 2)


def test_bfgs_takes_over_where_the_model_closes_in_on_a_kink():
    trial = Trial({"problem": reals(8), "stop": {"evaluations": 600}}, ridge)
    context = trial.run.islands[0].algorithm.search.context
    while not (context.kinked or trial.run.finished):
        trial.run.advance(0)
    assert context.kinked
    solvers = {one["type"]: one["evaluations"] for one in trial.straight().result["solvers"]}
    assert solvers["quasi_newton"] > 40


@pytest.mark.parametrize("seed", range(3))
def test_searches_side_by_side_do_not_keep_the_share_that_a_kink_gave_them(seed):
    algorithm = {"type": "auto", "batch": 40}
    spec = {"problem": reals(4), "algorithm": algorithm, "stop": {"evaluations": 20_000}}
    trial = Trial(spec | {"seed": seed}, ridge)
    trial.run.islands[0].algorithm.search.context.kinked = True
    solvers = {one["type"]: one["evaluations"] for one in trial.straight().result["solvers"]}
    assert not trial.run.islands[0].algorithm.search.context.kinked
    assert solvers["quasi_newton"] < 10_000


def test_slopes_under_a_constraint_are_measured_in_single_precision():
    def on_ball(points):
        offsets = (points - 1).astype(np.float32)
        squares = (offsets**2).sum(axis=1, keepdims=True)
        return Outcomes((offsets.sum(axis=1) + 50).astype(float), (squares - 1).astype(float))

    assert reaches(reals(25, constraints=1), on_ball, 2500, 45.005)


@pytest.mark.parametrize(("low", "high"), [(-1e9, 1e9), (1e-9, 1), (-1e7, -1e-3), (0, 1e100)])
def test_a_stretched_axis_keeps_its_order_and_its_bounds(low, high):
    cube = cube_for(Space.vector("real", 1, low, high), np.empty((0, 1)))
    fractions = np.linspace(0, 1, 101)[:, np.newaxis]
    values = cube.decode(fractions)
    assert (values[0, 0], values[-1, 0]) == (low, high)
    assert (np.diff(values[:, 0]) > 0).all()
    assert (np.abs(values) < 1e-3 * max(-low, high)).mean() > 0.15
    np.testing.assert_allclose(cube.encode(values), fractions, atol=1e-9)


def test_the_model_of_a_quadratic_is_that_quadratic():
    chance = np.random.default_rng(0)
    offsets, slopes = chance.normal(size=(30, 3)) / 3, np.array([1.0, -2.0, 0.5])
    curvatures = np.array([[4.0, 1, 0], [1, 3, -1], [0, -1, 9]])
    rises = offsets @ slopes + (offsets @ curvatures * offsets).sum(axis=1) / 2
    gradient, hessian, _ = fit(offsets, rises, np.eye(3))
    np.testing.assert_allclose(gradient, slopes, atol=0.01)
    np.testing.assert_allclose(hessian, curvatures, atol=0.05)


@pytest.mark.parametrize(
    ("curvatures", "step"), [([10, 20], [-0.3, -0.2]), ([-1, -1], [-0.6, -0.8])]
)
def test_a_step_goes_to_the_lowest_point_within_the_radius(curvatures, step):
    found = lowest_within(np.array([3.0, 4.0]), np.array(curvatures, float), 1.0)
    np.testing.assert_allclose(found, step, rtol=0.03)


def test_the_model_branches_twins_and_long_probes_continue_from_a_checkpoint():
    def coarse(points):
        return Outcomes(np.log1p(np.abs(points - 0.7)).sum(axis=1).astype(np.float32).astype(float))

    problem = external(REAL | {"size": 2, "max": 1e6}, {"name": "on", "type": "boolean", "size": 2})
    spec = {"problem": problem, "algorithm": {"type": "auto", "batch": 10}}
    straight, reloaded = (Trial(spec | {"stop": {"evaluations": 250}}, coarse) for _ in range(2))
    assert_same(reloaded.in_portions(10), straight.straight())
