from itertools import permutations

import numpy as np
import pytest

import skerry
from tests.support.public_data import public_folder
from tests.support.seeds import on_most_seeds
from tests.support.trials import Trial, assert_legal


def solve(distances, evaluations):
    problem = {"type": "tsp", "distances": distances.tolist()}
    spec = {"problem": problem, "algorithm": "eax", "stop": {"evaluations": evaluations}}
    trial = Trial(spec).straight()
    assert_legal(trial.problem.space, trial.candidates)
    return trial


@pytest.mark.parametrize("one_way", [False, True])
@pytest.mark.parametrize("size", [3, 4, 5, 8])
@on_most_seeds
def test_a_small_tour_is_the_shortest_of_all(size, one_way):
    distances = np.random.default_rng(size).integers(-5, 50, (size, size)).astype(float)
    distances = distances if one_way else distances + distances.T
    tours = np.array([(0, *rest) for rest in permutations(range(1, size))])
    shortest = distances[tours, np.roll(tours, -1, axis=1)].sum(axis=1).min()
    assert solve(distances, 500).result["value"] == shortest


@pytest.mark.parametrize("one_way", [False, True])
def test_crossover_shortens_tours_and_never_lengthens_one(one_way):
    random = np.random.default_rng(0)
    # Clusters larger than a city's list of neighbours, some of their cities in one place.
    cities = random.integers(0, 9, (120, 2)) + 1000 * random.integers(0, 2, (120, 2))
    distances = np.linalg.norm(cities[:, np.newaxis] - cities, axis=2)
    trial = solve(distances + one_way * 3 * random.random((120, 120)), 2000)
    lengths = np.array([trial.objective(tours).values for tours in trial.rounds[:12]])
    assert (np.diff(lengths, axis=0) < 1e-9).all()
    assert lengths[-1].mean() < lengths[0].mean()


@pytest.mark.parametrize(("file", "optimum"), [("pcb442.tsp", 50778), ("ftv33.atsp", 1286)])
def test_a_known_optimum_is_found(file, optimum):
    # Restarts alone solve a hundred cities; the larger instance takes the crossover.
    algorithm = {"type": "eax", "population": 100}
    stop = {"target": optimum, "evaluations": 5000}
    spec = {"problem": {"type": "tsp"}, "algorithm": algorithm, "stop": stop, "seed": 1}
    assert skerry.run(spec, data=public_folder("tsplib") / file)["best"]["value"] == optimum
