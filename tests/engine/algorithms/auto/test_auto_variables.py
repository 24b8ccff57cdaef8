"""`auto` on subsets, and on stepped and logarithmic variables."""

import itertools
import math

import numpy as np

import skerry
from skerry_engine.algorithms.local.pair_model import PairModel
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import score
from tests.support.landscapes import reaches
from tests.support.trials import REAL, external

TREES = {"name": "trees", "type": "integer", "min": 1, "max": 100_000, "scale": "log"}
DROP = {"name": "drop", "min": 0, "max": 0.9, "step": 0.1}


def subset(size, count, name="held"):
    return {"name": name, "type": "subset", "size": size, "count": count}


def solve(problem, evaluations, target, seed, objective=None):
    spec = {"problem": problem, "stop": {"evaluations": evaluations, "target": target}}
    return skerry.run(spec | {"seed": seed}, objective=objective)["runs"][0]


def variances(items, count, seed):
    """Of every portfolio, with a covariance matrix from six factors."""
    factors = np.random.default_rng(seed).normal(size=(items, 6))
    covariance = factors @ factors.T + np.eye(items)
    held = np.array(list(itertools.combinations(range(items), count)))
    return held, covariance[held[:, :, None], held[:, None, :]].sum(axis=(1, 2))


def test_finds_the_four_of_thirty_assets_with_the_least_variance():
    held, values = variances(30, 4, 2)
    table = dict(zip(map(tuple, held.tolist()), values.tolist(), strict=True))

    def variance(points):
        return Outcomes(np.array([table[tuple(row)] for row in points.tolist()]))

    assert reaches(external(subset(30, 4)), variance, 2000, values.min())


def test_the_pair_model_learns_a_quadratic_from_a_part_of_its_subsets():
    held, values = variances(14, 4, 0)
    shown = np.random.default_rng(0).permutation(np.flatnonzero(values > values.min()))[:300]
    model = PairModel(14, 4)
    model.add(held[shown], score(Outcomes(values[shown]), np.ones(1))[0])
    model.refit()
    assert held[values.argmin()].tolist() in model.unseen(model.minima(held[::20])).tolist()


def test_searches_two_subsets_and_reals_under_a_constraint():
    problem = {
        "type": "formula",
        "variables": [subset(12, 3), subset(12, 2, "spare"), REAL],
        "objective": "sum(price[held]) - sum(price[spare]) + sum((x - mean(spare) / 4)^2)",
        "constraints": ["min(held) >= 2"],
        "data": {"price": [0, 1, 9, 4, 20, 2, 8, 30, 7, 3, 6, 5]},
    }
    assert reaches(problem, None, 6000, -41 + 1e-6)


def test_finds_one_exact_step_and_one_integer_among_five_decades():
    def loss(x):
        return math.log(x["trees"] / 12) ** 2 + (x["drop"] != 0.3) * (1 + abs(x["drop"] - 0.3))

    found = [solve(external(TREES, DROP), 150, 0, seed, loss)["x"] for seed in (1, 2, 3)]
    assert found == [{"trees": 12, "drop": 0.3}] * 3


def test_a_formula_of_quantities_is_solved_to_the_last_step():
    objective = "log(trees / 1700)^2 + (drop - 0.7)^2"
    problem = {"type": "formula", "variables": [TREES, DROP], "objective": objective}
    found = [solve(problem, 150, 0, seed)["x"] for seed in range(5)]
    assert found == [{"trees": 1700, "drop": 0.7}] * 5
