"""Thinning by contribution, the archive of a front, and the hypervolume's estimate."""

import moocore
import numpy as np
import pytest

from skerry_engine.analysis.contributions import largest_contributors
from skerry_engine.analysis.front import front_of, pareto_ranks
from skerry_engine.analysis.normalization import normalized
from skerry_engine.core.outcomes import Outcomes
from tests.support.trials import Trial, external


def sphere(count, objectives):
    values = np.abs(np.random.default_rng(objectives).normal(size=(count, objectives)))
    values[:objectives] = np.eye(objectives)
    return values / np.linalg.norm(values, axis=1, keepdims=True)


def thinned_by_definition(values, count):
    """The ends are the best rows in each objective."""
    rows, ends = np.arange(len(values)), values.argmin(axis=0)
    while len(rows) > count:
        contributions = moocore.hv_contributions(values[rows], ref=1.1)
        rows = np.delete(rows, np.where(np.isin(rows, ends), np.inf, contributions).argmin())
    return rows


@pytest.mark.parametrize("objectives", [2, 3])
def test_exact_thinning_removes_the_least_contributor_each_time(objectives):
    values = sphere(80, objectives)
    in_other_units = values * [1e-9, 1e200, 3][:objectives]
    assert np.array_equal(
        largest_contributors(in_other_units, 30), thinned_by_definition(values, 30)
    )


def test_the_sweeps_for_two_objectives_agree_with_the_library_among_ties():
    chance = np.random.default_rng(0)
    for size in range(1, 200, 7):
        values = chance.integers(8, size=(size, 2)) + 0.0
        scores = np.hstack((np.zeros((size, 2)), values))
        assert pareto_ranks(scores).ravel().tolist() == moocore.pareto_rank(values).tolist()
        front = front_of(scores)
        assert values[front].tolist() == sorted(moocore.filter_dominated(values).tolist())


def test_thinning_along_rays_loses_about_as_little():
    values = sphere(60, 5)
    kept = largest_contributors(values, 30), thinned_by_definition(values, 30), np.arange(30)
    ours, exact, arbitrary = (moocore.hypervolume(values[rows], ref=1.1) for rows in kept)
    assert exact - ours < 0.1 * (exact - arbitrary)


def test_a_point_that_barely_escapes_dominance_sets_no_range():
    values = np.vstack((sphere(50, 3) + 1e-9, [[500, 0, 0]]))
    assert normalized(values)[:50] == pytest.approx(values[:50], abs=1e-6)


def on_a_sphere(objectives, algorithm, evaluations):
    problem = {"type": "benchmark", "name": "dtlz2", "dimension": objectives + 1}
    problem |= {"parameters": {"objectives": objectives}, "reference": [1.5] * objectives}
    spec = {"problem": problem, "algorithm": algorithm, "stop": {"evaluations": evaluations}}
    trial = Trial(spec).straight()
    return trial, np.array([point["values"] for point in trial.result["front"]])


@pytest.mark.parametrize("algorithm", ["random", {"type": "nsga2", "population": 50}])
def test_nothing_that_was_evaluated_beats_the_front_or_its_ends(algorithm):
    trial, front = on_a_sphere(3, algorithm, 2530)
    evaluated = trial.objective(trial.candidates).values
    assert len(front) == 200
    assert front.min(axis=0).tolist() == evaluated.min(axis=0).tolist()
    undominated = evaluated[moocore.is_nondominated(evaluated)]
    assert {*map(tuple, front)} < {*map(tuple, undominated)}
    assert trial.column("best")[-1] == trial.result["value"] == moocore.hypervolume(front, ref=1.5)
    assert "estimated" not in trial.result


def test_a_costly_hypervolume_is_estimated_and_marked():
    trial, front = on_a_sphere(6, "random", 400)
    assert trial.result["estimated"] is True
    assert trial.result["value"] == pytest.approx(moocore.hypervolume(front, ref=1.5), rel=0.01)


def test_a_thinned_front_does_not_depend_on_the_portions_of_its_answers():
    problem = external({"name": "x", "min": 0, "max": 1}, goal=["minimize", "maximize"])
    spec = {"problem": problem, "algorithm": "nsga2", "stop": {"evaluations": 450}}

    def line(points):
        return Outcomes(points.repeat(2, axis=1))

    assert Trial(spec, line).in_portions(37).result == Trial(spec, line).straight().result
