"""What `bayesian` finds in a few dozen evaluations, and what bounds its cost."""

import numpy as np
import pytest

from skerry_engine.algorithms.bayesian.observations import MOST_MODELLED
from skerry_engine.core.archive import Evaluated
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.spec import SpecError
from tests.support.seeds import nearly_always
from tests.support.trials import BOOLEAN, CHOICE, INTEGER, REAL, Trial, assert_same, bowl, external

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SQUARE = {"name": "x", "min": 0, "max": 1, "size": 2}


def plain(points):
    return Outcomes(bowl(points))


def trial(problem, objective, evaluations, target=None, known=None, **fields):
    stop = {"evaluations": evaluations, "target": target}
    spec = {"problem": problem, "algorithm": "bayesian", "stop": stop}
    return Trial(spec | fields, objective, known)


def meets(*arguments, **fields):
    def met(seed):
        return trial(*arguments, seed=seed, **fields).straight().result["stop_reason"] == "target"

    return nearly_always(met)


def test_finds_a_bowl_to_eight_digits():
    assert meets(external(REAL | {"size": 6}), plain, 70, 1e-8)


def test_follows_a_narrow_valley_that_leans():
    def valley(x):
        return Outcomes(np.hypot(30 * (x[:, 0] - 2 * x[:, 1]), x[:, 0] + x[:, 1] - 1) ** 1.5)

    assert meets(external(REAL | {"size": 2}), valley, 70, 1e-3)


def test_leaves_a_basin_whose_bottom_it_has_found():
    def dips(x):
        return Outcomes(((x - [0.8, 0.25]) ** 2 + 0.3 * np.sin(12 * (x - [0.8, 0.25])) ** 2).sum(1))

    assert meets(external(SQUARE), dips, 100, 0.01)


def test_ends_where_two_constraints_meet():
    """Problem 6 of CEC 2006: a crescent that fills 0.007% of the box."""

    def crescent(points):
        a, b = points.T
        limits = 100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81
        return Outcomes((a - 10) ** 3 + (b - 20) ** 3, np.column_stack(limits))

    variables = {"name": "a", "min": 13, "max": 100}, {"name": "b", "min": 0, "max": 100}
    assert meets(external(*variables, constraints=2), crescent, 60, -6961)


def test_thousands_of_constraints_share_a_few_models():
    turns = np.linspace(0, 2 * np.pi, 5000)
    normals = np.array([np.cos(turns), np.sin(turns)])
    problem = external(REAL | {"size": 2}, constraints=len(turns))

    def disc(x):
        return Outcomes(x.sum(axis=1), x @ normals - 1)

    assert meets(problem, disc, 30, -1.35)
    assert len(trial(problem, disc, 12).straight().run.save()) < 50_000


def test_learns_where_the_objective_fails():
    def edge(x):
        return Outcomes(np.where(x.sum(axis=1) < 0.8, np.nan, (x * x).sum(axis=1)))

    assert meets(external(SQUARE), edge, 50, 0.33)


def test_a_front_holds_all_that_nothing_dominates_and_nears_the_true_one():
    def zdt2(x):
        distance = 1 + 9 * x[:, 1:].mean(axis=1)
        return Outcomes(np.column_stack((x[:, 0], distance - x[:, 0] ** 2 / distance)))

    problem = external(SQUARE | {"size": 3}, goal=["minimize"] * 2, reference=[1.1, 1.1])

    def nears(seed):
        algorithm = {"type": "bayesian", "batch": 4}
        done = trial(problem, zdt2, 28, algorithm=algorithm, seed=seed).straight()
        values = zdt2(done.candidates).values
        dominated = (values[:, None] >= values).all(2) & (values[:, None] > values).any(2)
        assert len(done.result["front"]) == (~dominated.any(axis=1)).sum()
        return done.result["value"] > 0.5  # The two ends have 0.21, and the whole front 0.543.

    assert nearly_always(nears)


@pytest.mark.parametrize("seed", range(3))
def test_a_front_spreads_from_its_only_feasible_point(seed):
    def band(x):
        return Outcomes(np.column_stack((x[:, 0], 1 - x[:, 0])), np.abs(x[:, 1:] - 0.5) - 0.02)

    problem = external(SQUARE, goal=["minimize"] * 2, constraints=1, reference=[1, 1])
    done = trial(problem, band, 30, algorithm={"type": "bayesian", "batch": 4}, seed=seed)
    assert done.straight().result["value"] > 0.4  # The centre alone has 0.25, and all 0.5.


def test_under_noise_the_model_knows_better_than_the_luckiest_value():
    chance = np.random.default_rng(0)
    points = np.vstack(([2.3, 1.3], chance.uniform(-3, 5, (100, 2))))
    values = np.append(-7, bowl(points[1:]) + 3 * chance.normal(size=100))
    known, problem = Evaluated(points, Outcomes(values)), external(REAL | {"size": 2}, noisy=True)
    run = trial(problem, plain, 1, known=known).run
    before, search = run.save(), run.islands[0].algorithm.search
    assert search.members()[0][0].tolist() == [2.3, 1.3]
    assert bowl(search.expected_best()[np.newaxis]) < 1.5
    assert run.save() == before


def test_noise_that_is_assumed_later_allows_repeats_and_outlasts_a_checkpoint():
    done = trial(external(BOOLEAN), plain, 8)
    done.run.advance(0)
    done.run.islands[0].algorithm.assume_noise()
    assert done.in_portions(1).run.islands[0].algorithm.repeats
    assert len(done.candidates) == 8


def test_proposes_each_point_of_a_grid_once():
    problem = external(INTEGER | {"size": 1, "max": 3}, BOOLEAN, CHOICE, noisy=False)
    done = trial(problem, plain, 50, algorithm={"type": "bayesian", "batch": 5}).straight()
    assert len(np.unique(done.candidates, axis=0)) == len(done.candidates) == 36
    assert done.result["stop_reason"] == "exhausted"


def test_candidates_under_way_keep_each_other_away():
    def ripples(x):
        return Outcomes(np.sin(9 * x).sum(axis=1))

    done = trial(external(SQUARE), ripples, 16, algorithm={"type": "bayesian", "batch": 8})
    second = done.straight().rounds[1]
    gaps = np.linalg.norm(second[:, None] - second, axis=2) + np.eye(8)
    assert np.median(gaps.min(axis=1)) > 0.01


def test_local_steps_and_rivals_continue_from_any_checkpoint():
    def new():
        return trial(external(BOOLEAN, SQUARE), plain, 30, schedule="async")

    done = new().out_of_order(3)
    assert len(done.run.islands[0].algorithm.rival.searched)
    assert_same(new().out_of_order(3, reload=True), done)


def test_learns_from_many_known_values_and_keeps_few():
    points = np.random.default_rng(0).uniform(-3, 5, (30_000, 3))
    done = trial(external(REAL), plain, 4, known=Evaluated(points, plain(points))).straight()
    assert done.result["value"] < 1e-4 * bowl(points).min()
    assert len(done.run.islands[0].algorithm.observations.points) <= MOST_MODELLED
    assert len(done.run.save()) < 150_000


@pytest.mark.parametrize("variable", [REAL | {"size": 301}, CHOICE | {"size": 101}])
def test_refuses_more_variables_than_a_model_can_learn(variable):
    with pytest.raises(SpecError, match="takes 300 variables and values of choices at most"):
        trial(external(variable), plain, 10)
