"""Branches, switches, scales and failures, as `auto` meets them with a small budget."""

import numpy as np
import pytest

from skerry_engine.core.archive import Evaluated
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.spec import parse_spec
from tests.support.seeds import nearly_always
from tests.support.trials import (
    BOOLEAN,
    PERMUTATION,
    REAL,
    SUBSET,
    Trial,
    assert_legal,
    assert_same,
    external,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

UNBOUNDED = {"name": "x", "min": -1e9, "max": 1e9, "size": 2}
START = {"points": [{"x": [1, 2]}]}


def trial(variables, values, evaluations, target=None, known=None, **fields):
    spec = {"problem": external(*variables), "stop": {"evaluations": evaluations, "target": target}}
    return Trial(spec | fields, lambda points: Outcomes(values(points)), known)


def meets(*arguments, **fields):
    def met(seed):
        done = trial(*arguments, seed=seed, **fields).straight()
        assert done.result["solvers"][0]["type"] == "bayesian"
        assert_legal(done.problem.space, done.candidates)
        return done.result["stop_reason"] == "target"

    return nearly_always(met)


def well(points):
    return 1 - 1 / (1 + ((points - [2, 3]) ** 2).sum(axis=1))


@pytest.mark.parametrize(
    ("problem", "evaluations", "modelled"),
    [
        (external(REAL), 200, True),
        (external(REAL), 201, False),
        (external(REAL | {"size": 100}), 200, True),
        (external(REAL | {"size": 101}), 200, False),
        (external(REAL | {"size": 41}, goal=["minimize"] * 2), 200, False),
        (external(BOOLEAN | {"size": 41}), 200, False),
        (external(SUBSET, REAL), 200, True),
        (external(SUBSET), 200, False),
        (external(REAL, residuals=5), 200, False),
        (external(PERMUTATION), 200, False),
        ({"type": "benchmark", "name": "sphere"}, 200, False),
    ],
)
def test_auto_models_few_paid_evaluations_one_at_a_time(problem, evaluations, modelled):
    spec = parse_spec({"problem": problem, "stop": {"evaluations": evaluations}})
    specialist = spec.algorithm.specialist(spec.problem.outline(), evaluations, 0)
    assert (specialist is not None and specialist.type == "bayesian") == modelled
    assert spec.algorithm.batch == 1 or not modelled


def test_the_branch_that_looks_worst_at_first_gets_its_search():
    def loss(points):
        branch, p = points[:, 0], points[:, 1:]
        deep = 30 * ((p - [0.8, 0.15, 0.7, 0.25]) ** 2).sum(axis=1)
        return np.where(branch == 2, deep, 0.3 + ((p - 0.3) ** 2).sum(axis=1) + (branch == 0))

    model = {"name": "model", "type": "choice", "values": ["linear", "tree", "deep"]}
    assert meets([model, {"name": "p", "min": 0, "max": 1, "size": 4}], loss, 200, 0.01)


def test_a_switch_that_costs_more_than_its_real_gains_is_turned_off():
    def cost(points):
        on, amounts = points[:, :4], points[:, 4:]
        return ((on * amounts - [3, 0.3, -2, 0.5]) ** 2).sum(axis=1) + on.sum(axis=1)

    amounts = {"name": "amount", "min": -5, "max": 5, "size": 4}
    assert meets([BOOLEAN | {"size": 4}, amounts], cost, 150, 2.4)


@pytest.mark.parametrize("given", [{"start_from": START}, {}])
def test_bounds_that_stand_for_none_do_not_set_the_scale(given):
    assert meets([UNBOUNDED], well, 100, 1e-3, **given)


def test_known_points_tell_the_scale_too():
    points = np.random.default_rng(0).uniform(0, 1, (5, 2))
    assert meets(
        [UNBOUNDED | {"min": 0}], well, 80, 1e-3, Evaluated(points, Outcomes(well(points)))
    )


def test_the_search_leaves_a_start_that_is_far_too_small():
    def far(points):
        return ((points - [3e4, -2]) ** 2).sum(axis=1)

    def new():
        return trial([UNBOUNDED], far, 100, 100, start_from=START)

    assert meets([UNBOUNDED], far, 100, 100, start_from=START)
    assert_same(new().in_portions(1), new().straight())


def test_a_start_where_all_around_fails_is_left():
    def beyond(points):
        return np.where(points[:, 0] > 20, 0.0, np.nan)

    assert meets([UNBOUNDED], beyond, 80, 0, start_from=START)


def test_linear_ranges_that_span_decades_are_searched_by_decades():
    def loss(points):
        return ((np.log10(points) - [-4, 1.5, -1]) ** 2).sum(axis=1)

    rates = {"name": "x", "min": [1e-7, 1e-3, 1e-4], "max": [1, 1e5, 1e3]}
    assert meets([rates], loss, 100, 1e-4)


def test_the_one_point_that_did_not_fail_is_searched_around():
    def spot(points):
        squares = ((points - [1, 2]) ** 2).sum(axis=1)
        return np.where(squares < 1, ((points - [1.3, 2]) ** 2).sum(axis=1), np.nan)

    assert meets(
        [{"name": "x", "min": -50, "max": 50, "size": 2}], spot, 80, 0.05, start_from=START
    )


def test_only_the_check_for_noise_repeats_a_point_of_a_grid():
    depth = {"name": "depth", "type": "integer", "min": 1, "max": 6}
    leaf = {"name": "leaf", "type": "choice", "values": [1, 2, 4, 8]}
    done = trial([depth, leaf, BOOLEAN | {"size": 1}], lambda x: x.sum(axis=1), 49).straight()
    assert len(np.unique(done.candidates, axis=0)) == 48
