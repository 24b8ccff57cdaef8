import numpy as np
import pytest

from skerry_engine.algorithms.multiobjective.directions import reference_directions
from skerry_engine.algorithms.multiobjective.nsga3 import Niching
from skerry_engine.core.stream import Stream
from tests.support.seeds import on_most_seeds
from tests.support.trials import Trial


@pytest.mark.parametrize(
    ("objectives", "population", "count"), [(3, 92, 91), (5, 212, 210), (8, 156, 156), (8, 2, 8)]
)
def test_has_the_directions_of_the_paper(objectives, population, count):
    directions = reference_directions(objectives, population)
    assert len(np.unique(directions, axis=0)) == len(directions) == count
    assert np.linalg.norm(directions, axis=1) == pytest.approx(1)


def test_empty_directions_get_their_nearest_points_first():
    first = np.array([[0, 1.0], [1, 0]])
    last = np.array([[0.01, 1.1], [1, 1.2], [1.05, 1.04], [1.2, 0.02]])
    for seed in range(10):
        assert Niching(2, 3, Stream(seed)).choose([first, last], 1).tolist() == [2]


@on_most_seeds
def test_the_population_settles_on_the_directions_whatever_the_units():
    problem = {"type": "benchmark", "name": "dtlz2", "dimension": 5}
    spec = {"problem": problem, "algorithm": {"type": "nsga3", "population": 15}}
    sphere, units = Trial(spec).objective, np.array([1, 100, 1e-4])

    def scaled(points):
        outcomes = sphere(points)
        outcomes.values *= units
        return outcomes

    trial = Trial(spec | {"stop": {"generations": 200}}, scaled).straight()
    members = trial.populations[-1].values / units
    gaps = np.linalg.norm(reference_directions(3, 15)[:, np.newaxis] - members, axis=2)
    assert gaps.min(axis=1).max() < 0.08
