import numpy as np
import pytest

from skerry_engine.core.outcomes import Outcomes
from skerry_engine.spec import SpecError
from tests.support.seeds import nearly_always
from tests.support.trials import Trial, external

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

X = {"name": "x", "min": 0, "max": 2, "size": 2}


def result(objective, evaluations, equalities=1, seed=0, **fields):
    problem = external(X, equalities=equalities, **fields)
    spec = {"problem": problem, "algorithm": "bayesian", "stop": {"evaluations": evaluations}}
    return Trial(spec | {"seed": seed}, objective).straight().result


def test_the_best_point_lies_on_an_equality_that_no_quadratic_fits():
    def curve(points):
        return Outcomes(points.sum(axis=1), equalities=points[:, 1:] - np.exp(-3 * points[:, :1]))

    def lands(seed):
        found = result(curve, 30, seed=seed)
        return found["feasible"] and abs(found["value"] - (np.log(3) + 1) / 3) < 1e-3

    assert nearly_always(lands)


def test_a_front_spreads_along_an_equality():
    def arc(points):
        return Outcomes(points.copy(), equalities=np.square(points).sum(axis=1, keepdims=True) - 1)

    def spreads(seed):
        found = result(arc, 24, seed=seed, goal=["minimize"] * 2, reference=[2, 2])
        return abs(found["value"] - (4 - np.pi / 4)) < 0.1

    assert nearly_always(spreads)


def test_too_many_equalities_are_refused():
    with pytest.raises(SpecError, match="16 equalities at most, not 17"):
        result(None, 10, equalities=17)
