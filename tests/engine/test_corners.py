"""Products of sizes that are each within their limit. `benchmarks.corners` runs them in full."""

import tracemalloc

import numpy as np
import pytest

import skerry
from skerry_engine.algorithms.de import lshade
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.state import decode, encode
from skerry_engine.problems.datasets.tsplib import METRICS
from skerry_engine.problems.problem import build_problem
from skerry_engine.problems.tours import measuring
from skerry_engine.problems.tours import problem as tours
from skerry_engine.runtime.run import Run
from skerry_engine.spec import SpecError, parse_spec


def reals(size):
    return [{"name": "x", "min": -1, "max": 1, "size": size}]


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("metric", [*METRICS, "straight", "great circle"])
def test_distances_without_a_matrix_are_those_of_the_matrix(metric, monkeypatch):
    places = np.random.default_rng(0).uniform(-80, 80, (30, 3 if "3D" in metric else 2))
    order, matrix = np.arange(30), measuring.distance_table(places, metric).numbers
    monkeypatch.setattr(measuring, "MOST_IN_A_MATRIX", 10)
    rows = measuring.distance_table(places, metric).numbers
    [length] = tours._lengths(order[np.newaxis].astype(float), rows)
    assert length == pytest.approx(matrix[order, order - 1].sum(), rel=1e-12)


def test_a_tour_is_the_same_with_and_without_a_matrix(monkeypatch):
    problem = {"type": "tsp", "cities": np.random.default_rng(0).random((80, 2)).tolist()}
    spec = {"problem": problem, "algorithm": "eax", "stop": {"evaluations": 200}, "seed": 1}
    with_matrix = skerry.run(spec)
    monkeypatch.setattr(measuring, "MOST_IN_A_MATRIX", 10)
    assert skerry.run(spec) == with_matrix


def test_many_cities_take_no_memory_for_their_pairs():
    problem = {"type": "tsp", "cities": np.random.default_rng(0).random((4000, 2)).tolist()}
    spec = parse_spec({"problem": problem})
    assert peak_bytes(lambda: build_problem(spec.problem)) < 4000**2 / 10


def test_lshade_bounds_its_archive(monkeypatch):
    problem = {"type": "benchmark", "name": "sphere", "dimension": 5}
    spec = {"problem": problem, "algorithm": "lshade", "stop": {"evaluations": 500}, "seed": 1}
    monkeypatch.setattr(lshade, "_MOST_ARCHIVED_GENES", 15)
    parsed = parse_spec(spec)
    run = Run(parsed, build_problem(parsed.problem), 0)
    run.advance(float("inf"))
    assert run.islands[0].algorithm.archive.shape == (3, 5)


def test_saving_copies_each_array_once():
    rows = np.random.default_rng(0).random((50_000, 10))
    assert peak_bytes(lambda: encode({"rows": rows})) < 1.2 * rows.nbytes
    odd = {"columns": rows[:9].T, "strided": rows[:9:2, ::3], "none": rows[:0], "one": np.array(2)}
    for name, array in decode(encode(odd)).items():
        assert np.array_equal(array, odd[name])


@pytest.mark.parametrize("algorithm", ["auto", "cooperative"])
def test_a_long_step_holds_violations_in_place_of_constraints(algorithm):
    problem = {"type": "external", "variables": reals(40), "constraints": 1200, "noisy": False}
    chosen = {"type": algorithm, "batch": 4}
    stop = {"evaluations": 400}
    spec = parse_spec({"problem": problem, "algorithm": chosen, "stop": stop, "seed": 1})

    run, sizes = Run(spec, build_problem(spec.problem), 0), []
    while batches := run.ask():
        points = batches[0].points
        run.tell(batches[0].key, Outcomes(points.sum(axis=1), np.tile(-points - 0.8, 30)))
        sizes.append(len(run.save()))
    assert max(sizes) < 20 * 1200 * 8


@pytest.mark.parametrize(
    ("key", "objective", "algorithm"),
    [("front", ["x[0]", "-x[0]"], "nsga2"), ("optima", "x[0]", "crowding")],
)
def test_a_result_lists_points_of_two_million_numbers_at_most(key, objective, algorithm):
    problem = {"type": "formula", "variables": reals(100_000), "objective": objective}
    chosen = {"type": algorithm, "population": 22, "coding": "real"}
    result = skerry.run({"problem": problem, "algorithm": chosen, "stop": {"evaluations": 22}})
    assert len(result["runs"][0][key]) == 20


@pytest.mark.parametrize(
    ("algorithm", "field", "message"),
    [
        ({"type": "ga", "population": 1001}, "population", "1,001 candidates .*MAX_ANSWERS"),
        ({"type": "auto", "batch": 1001}, "batch", "1,001 candidates .*MAX_ANSWERS"),
        ({"type": "bayesian", "batch": 1001}, "batch", "at most 1,000"),
    ],
)
def test_a_round_that_no_worker_could_hold_is_refused(algorithm, field, message):
    problem = {"type": "external", "variables": reals(2), "residuals": 99_999}
    with pytest.raises(SpecError, match=f"algorithm.{field}: .*{message}"):
        parse_spec({"problem": problem, "algorithm": algorithm})
    parse_spec({"problem": problem, "algorithm": algorithm | {field: 1000}})
