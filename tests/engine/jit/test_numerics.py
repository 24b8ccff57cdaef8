import math

import numpy as np
import pytest
from numba import njit
from scipy import stats

from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.rows import best_positions
from skerry_engine.core.scores import ranking, score
from skerry_engine.core.state import UnreadableCheckpointError, decode, encode
from skerry_engine.core.stream import Stream, nth_coarse, reserve
from skerry_engine.jit import vector_math
from skerry_engine.operators.mutation.places import draw_places
from skerry_engine.problems.problem import build_problem
from skerry_engine.spec import parse_spec


@pytest.fixture
def chance():
    return np.random.default_rng(0)


@pytest.mark.parametrize("scale", [1e-8, 1, 1e3, 1e8, 1e15, 1e18, 1e300])
def test_sines_and_cosines_match_the_library_over_any_range(scale, chance):
    x, out = chance.uniform(-scale, scale, 10_001), np.empty(10_001)
    for ours, library in ((vector_math.sines, np.sin), (vector_math.cosines, np.cos)):
        ours(x, out)
        np.testing.assert_allclose(out, library(x), rtol=7e-16)


def test_the_rough_power_has_eight_digits(chance):
    power = njit(lambda base, exponent: vector_math.rough_power(base, exponent))
    for base, exponent in zip(
        10 ** chance.uniform(-16, 0.3, 500), chance.uniform(-1, 1, 500), strict=True
    ):
        assert power(base, exponent) == pytest.approx(base**exponent, rel=1e-8)


def test_streams_have_their_distributions_and_differ_by_path():
    assert stats.kstest(Stream(0).uniform(20_000), "uniform").pvalue > 0.01
    assert stats.kstest(Stream(0).normal(20_001), "norm").pvalue > 0.01
    draws = [Stream(*path).uniform(20_000) for path in ((1, 0, 0), (1, 0, 1), (1, 1, 0), (1, 0))]
    assert np.abs(np.corrcoef(draws) - np.eye(4)).max() < 0.03
    stream = Stream(2)
    _, counts = np.unique([stream.permutation(3) for _ in range(6000)], axis=0, return_counts=True)
    assert len(counts) == 6
    assert stats.chisquare(counts).pvalue > 0.01


def test_coarse_draws_are_uniform_and_independent_within_and_between_stretches():
    @njit
    def stretch(words):
        draws = reserve(words, 20)
        return np.array([nth_coarse(draws, i) for i in range(20)])

    words = Stream(4).words
    drawn = np.array([stretch(words) for _ in range(20_000)])
    assert drawn.min() >= 0 and drawn.max() < 1
    assert stats.kstest(drawn.ravel(), "uniform").pvalue > 0.01
    assert np.abs(np.corrcoef(drawn.reshape(-1, 40).T) - np.eye(40)).max() < 0.045


@pytest.mark.parametrize("rate", [0, 1e-300, 0.01, 0.5, 1])
def test_every_place_is_hit_with_the_same_chance(rate):
    words = Stream(3).words
    hits = np.concatenate([draw_places(words, 10, float(rate)) for _ in range(10_000)])
    spread = math.sqrt(rate * (1 - rate) / 10_000)
    np.testing.assert_allclose(np.bincount(hits, minlength=10) / 10_000, rate, atol=4 * spread)


def test_feasible_beats_infeasible_beats_invalid_at_any_size():
    values = [-1.7e308, -1, 0, 1e299, 1e305, 1.7e308, -5, -9, -9, -math.inf, 0]
    violations = [-1, 0, 0, 0, 0, -math.inf, 1e-300, 1, 1.7e308, 0, math.nan]
    outcomes = Outcomes(np.array(values[::-1]), np.array(violations[::-1])[:, np.newaxis])
    scores, best, invalid = score(outcomes, np.ones(1))
    assert ranking(scores).tolist() == [10, 9, 8, 7, 6, 5, 4, 3, 2, 0, 1]
    assert (best, invalid) == (10, 2)


@pytest.mark.parametrize("size", [1, 2, 128, 129, 700])
def test_the_compiled_ranking_keeps_equals_in_their_order(size, chance):
    scores = chance.choice([-0.0, 0.0, 1, 2.5, -3, math.inf], (size, 3))
    for count in (0, 1, size):
        assert best_positions(scores, count).tolist() == ranking(scores)[:count].tolist()


def _ackley(x):
    funnel = -20 * np.exp(-0.2 * np.sqrt((x**2).mean(1)))
    return 20 + np.e + funnel - np.exp(np.cos(2 * np.pi * x).mean(1))


def _griewank(x):
    return 1 + (x**2).sum(1) / 4000 - np.cos(x / np.sqrt(np.arange(1, 8))).prod(1)


TEXTBOOK = {
    "sphere": lambda x: (x**2).sum(1),
    "rastrigin": lambda x: 70 + (x**2 - 10 * np.cos(2 * np.pi * x)).sum(1),
    "potter_rastrigin": lambda x: 21 + (x**2 - 3 * np.cos(2 * np.pi * x)).sum(1),
    "schwefel": lambda x: 418.9829 * 7 - (x * np.sin(np.sqrt(abs(x)))).sum(1),
    "potter_schwefel": lambda x: 418.9829 * 7 + (x * np.sin(np.sqrt(abs(x)))).sum(1),
    "griewank": _griewank,
    "potter_griewank": _griewank,
    "ackley": _ackley,
    "potter_ackley": _ackley,
    "rosenbrock": lambda x: (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (x[:, :-1] - 1) ** 2).sum(1),
    "michalewicz": lambda x: -(np.sin(x) * np.sin(np.arange(1, 8) * x**2 / np.pi) ** 20).sum(1),
    "styblinski_tang": lambda x: (x**4 - 16 * x**2 + 5 * x).sum(1) / 2,
    "xin_she_yang": lambda x: abs(x).sum(1) * np.exp(-np.sin(x**2).sum(1)),
}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_a_landscape_is_its_formula_whatever_the_batch(name, chance):
    spec = parse_spec({"problem": {"type": "benchmark", "name": name, "dimension": 7}})
    evaluate = build_problem(spec.problem).evaluate
    points = chance.uniform(*spec.problem.bounds, (103, 7))
    values = evaluate(points).values
    np.testing.assert_allclose(values, TEXTBOOK[name](points), rtol=1e-12, atol=1e-13)
    assert [evaluate(points[i : i + 1]).values[0] for i in range(103)] == values.tolist()


def test_state_comes_back_with_its_types_and_its_sharing():
    shared = np.arange(6.0).reshape(2, 3)
    state = {"a": shared, "b": [shared, shared.T], "n": 2**63, "x": math.inf, "w": Stream(1).words}
    back = decode(encode(state))
    np.testing.assert_equal(back, state)
    assert back["a"] is back["b"][0]
    assert back["b"][1].flags.f_contiguous
    assert back["w"].dtype == np.uint64


def test_damaged_state_is_never_misread():
    data = encode({"a": np.ones(4)})
    for damaged in (b"", data[:-1], data[:-1] + b"\1", data[:4] + b"\x09" + data[5:]):
        with pytest.raises(UnreadableCheckpointError):
            decode(damaged)
