"""`niching` lists each optimum once, and nothing else."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from skerry_engine.algorithms.niching.valleys import nearest_better
from skerry_engine.core.archive import Evaluated
from skerry_engine.core.outcomes import Outcomes
from tests.support.seeds import on_most_seeds
from tests.support.trials import INTEGER, REAL, Trial, assert_same, external

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def niching(problem, evaluations, objective=None, known=None, **stop):
    spec = {"problem": problem, "algorithm": "niching", "stop": {"evaluations": evaluations} | stop}
    return Trial(spec, objective, known)


def places(trial):
    return np.array([trial.problem.space.point(one["x"]) for one in trial.result["optima"]])


def assert_lists(trial, optima, within):
    gaps = cdist(places(trial), optima)
    assert sorted(gaps.argmin(axis=1)) == list(range(len(optima)))
    assert gaps.min(axis=1).max() < within


def wells(points):
    return Outcomes(((points**2 - 4) ** 2).sum(axis=1))


CORNERS = [[-2, -2], [-2, 2], [2, -2], [2, 2]]
PLANE = REAL | {"size": 2}


@pytest.mark.parametrize(("name", "evaluations"), [("himmelblau", 4000), ("m2", 3000)])
@on_most_seeds
def test_lists_every_global_and_local_optimum_once_and_the_best_first(name, evaluations):
    trial = niching({"type": "benchmark", "name": name}, evaluations).straight()
    assert_lists(trial, trial.problem.outline.optima, 1e-4)
    values = [trial.problem.signs[0] * one["value"] for one in trial.result["optima"]]
    assert values == sorted(values)


def test_is_scored_on_schwefels_pits_and_stops_once_it_lists_them_all():
    problem = {"type": "benchmark", "name": "schwefel", "dimension": 1}
    trial = niching(problem, 20_000, all_optima=True).straight()
    assert (trial.result["stop_reason"], trial.column("optima_found")[-1]) == ("all_optima", 7)
    assert cdist(trial.problem.outline.optima, places(trial)).min(axis=1).max() < 0.01


@pytest.mark.parametrize(("unit", "offset"), [(1e-12, 0), (1e12, 0), (1, 1e6)])
def test_needs_no_scale_for_the_values(unit, offset):
    trial = niching(external(PLANE), 4000, lambda x: Outcomes(unit * wells(x).values + offset))
    assert_lists(trial.straight(), CORNERS, 1e-3)


def test_tells_apart_optima_that_lie_close_together():
    trial = niching(external(REAL | {"size": 1}), 6000, lambda x: wells(x * 200)).straight()
    assert_lists(trial, [[-0.01], [0.01]], 1e-5)


@on_most_seeds
def test_one_curved_valley_has_one_optimum():
    problem = {"type": "benchmark", "name": "rosenbrock", "dimension": 2}
    assert_lists(niching(problem, 6000).straight(), [[1, 1]], 1e-3)


@on_most_seeds
def test_finds_the_optima_on_a_constraint_among_whole_numbers():
    def outside(points):
        return Outcomes(wells(points).values, 2.5 - np.abs(points[:, :1]))

    problem = external(REAL | {"size": 1}, INTEGER | {"size": 1}, constraints=1)
    assert_lists(niching(problem, 8000, outside).straight(), np.multiply(CORNERS, [1.25, 1]), 1e-3)


@on_most_seeds
def test_searches_a_basin_that_only_its_known_values_show():
    def pitted(points):
        return Outcomes(np.minimum(wells(points).values, 1e7 * np.square(points - 4).sum(1) - 1))

    paid = np.array([[4.0001, 4.0001], [0, 0]])
    trial = niching(external(PLANE), 3000, pitted, Evaluated(paid, pitted(paid))).straight()
    assert trial.result["optima"][0]["value"] == pytest.approx(-1)


def test_continues_from_a_checkpoint_in_any_stage():
    problem = {"type": "benchmark", "name": "m2"}
    straight = niching(problem, 1200).straight()
    assert len(straight.result["optima"]) > 1
    assert_same(niching(problem, 1200).in_portions(100), straight)


def test_finds_the_nearest_better_points():
    ranked = np.random.default_rng(0).random((50, 3))
    gaps = np.where(np.tri(50, k=-1), cdist(ranked, ranked), np.inf)
    nearest, distances = nearest_better(ranked, 3)
    np.testing.assert_allclose(distances, np.sort(gaps)[:, :3])
    np.testing.assert_array_equal(nearest, np.where(distances < np.inf, gaps.argsort()[:, :3], -1))
