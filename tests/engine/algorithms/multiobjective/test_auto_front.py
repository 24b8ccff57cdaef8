"""`auto` reaches each objective's own best."""

import numpy as np
import pytest

from skerry_engine.core.outcomes import Outcomes
from tests.support.seeds import on_most_seeds
from tests.support.trials import Trial, assert_same, external

REALS = {"name": "x", "min": -5, "max": 5, "size": 8}
CENTRES = np.random.default_rng(0).integers(-4, 5, (7, 8))


def bowls(points, count=3):
    return Outcomes(((points[:, np.newaxis] - CENTRES[:count]) ** 2).sum(axis=2))


def bowls_on_a_plane(points):
    return Outcomes(bowls(points).values, equalities=points.sum(axis=1, keepdims=True) - 1)


def trial(variable, objective, evaluations, count=3, equalities=0, **fields):
    problem = external(variable, goal=["minimize"] * count, equalities=equalities)
    return Trial({"problem": problem, "stop": {"evaluations": evaluations}} | fields, objective)


def ends(done):
    return np.min([point["values"] for point in done.result["front"]], axis=0)


@pytest.mark.parametrize("variable", [REALS, REALS | {"type": "integer"}])
@on_most_seeds
def test_reaches_the_best_of_each_objective(variable):
    assert ends(trial(variable, bowls, 3000).straight()).max() < 1e-6


@on_most_seeds
def test_reaches_them_on_an_equality():
    nearest = (CENTRES[:3].sum(axis=1) - 1) ** 2 / 8
    done = trial(REALS, bowls_on_a_plane, 3000, equalities=1).straight()
    assert ends(done) == pytest.approx(nearest, abs=1e-4)


@on_most_seeds
def test_reaches_them_with_answers_out_of_order():
    done = trial(REALS, lambda x: bowls(x, 2), 1200, 2, schedule="async").out_of_order(4)
    assert ends(done).max() < 1e-4


def test_many_objectives_go_by_reference_directions_and_survive_checkpoints():
    runs = [trial(REALS, lambda x: bowls(x, 7), 300, 7) for _ in range(2)]
    assert_same(runs[0].in_portions(17), runs[1].straight())
    assert runs[0].result["solvers"] == [{"type": "nsga3", "evaluations": 300}]
