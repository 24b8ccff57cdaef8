import moocore
import numpy as np
import pytest

from skerry_engine.algorithms.multiobjective.nsga2 import survivors
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import score
from tests.support.seeds import on_most_seeds
from tests.support.trials import REAL, Trial, external


def benchmark(name, evaluations, **fields):
    problem = {"type": "benchmark", "name": name} | fields.pop("problem", {})
    spec = {"problem": problem, "algorithm": "nsga2", "stop": {"evaluations": evaluations}}
    return Trial(spec | fields).straight()


def front(trial):
    return np.array([point["values"] for point in trial.result["front"]])


@pytest.mark.parametrize(("name", "least"), [("zdt1", 0.870), ("zdt2", 0.537), ("zdt3", 1.328)])
@on_most_seeds
def test_a_front_is_reached_and_spread(name, least):
    trial = benchmark(name, 25_000, problem={"reference": [1.1, 1.1]})
    assert trial.result["x"] is None
    assert len(front(trial)) == 200
    assert trial.result["value"] == moocore.hypervolume(front(trial), ref=[1.1, 1.1]) > least
    assert trial.column("best")[-1] == pytest.approx(trial.result["value"])


def test_islands_give_one_front_on_the_sphere():
    values = front(benchmark("dtlz2", 30_000, islands={"count": 2}))
    assert moocore.is_nondominated(values).all()
    assert np.median(np.linalg.norm(values, axis=1)) == pytest.approx(1, abs=0.02)


def test_the_default_reference_lies_a_tenth_of_its_range_beyond_the_front():
    trial = benchmark("zdt1", 1200, islands={"count": 4}, seed=1)
    values, point = front(trial), trial.result["reference"]
    assert point == pytest.approx(values.max(axis=0) + np.ptp(values, axis=0) / 10)
    assert trial.result["value"] == moocore.hypervolume(values, ref=point)
    assert len(trial.rows) == 12


@pytest.mark.parametrize("reference", [None, [0, 0]])
def test_stall_sees_gains_beyond_any_reference_and_still_ends_a_run(reference):
    def objective(x):
        # No value dominates another, so each new one is a gain, and none dominates (0, 0).
        inner = np.where(np.abs(x[:, 0]) < 1, x[:, 0], np.sign(x[:, 0])).round(2)
        return Outcomes(np.column_stack((inner, -inner)))

    problem = external(REAL, goal=["minimize"] * 2, reference=reference)
    algorithm = {"type": "nsga2", "population": 8}
    spec = {"problem": problem, "algorithm": algorithm, "stop": {"stall": 10}, "seed": 1}
    trial = Trial(spec, objective).straight()
    first_seen = np.unique(objective(trial.candidates).values[:, 0], return_index=True)[1]
    assert len(first_seen) > 50
    assert trial.result["stop_reason"] == "stall"
    assert trial.result["generations"] == first_seen.max() // 8 + 10


def test_goals_and_constraints_shape_the_front():
    problem = external(REAL, goal=["minimize", "maximize"], constraints=1)
    spec = {"problem": problem, "algorithm": "nsga2", "stop": {"evaluations": 5000}}
    trial = Trial(spec, lambda x: Outcomes(x[:, [0, 0]].copy(), x[:, :1] - 2)).straight()
    assert front(trial)[[0, -1], 1] == pytest.approx([-3, 2], abs=0.02)
    assert front(trial).max() <= 2


def test_pruning_one_at_a_time_keeps_one_of_a_close_pair():
    # The pair are the two most crowded, so pruning at once would drop both.
    x = np.array([0, 0.3, 0.31, 0.62, 0.7, 1])
    scores = score(Outcomes(np.column_stack((x, 1 - x))), np.ones(2))[0]
    assert sorted(x[survivors(scores, 4)]) == [0, 0.31, 0.62, 1]
