"""`auto` on bits, choices, orders, and integers that are only labels."""

import numpy as np
import pytest

from skerry_engine.algorithms.discrete.acceptance import merge
from skerry_engine.algorithms.discrete.layout import Layout
from skerry_engine.algorithms.discrete.linkage import linkage_tree
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.stream import Stream
from skerry_engine.spec import parse_spec
from tests.support.landscapes import reaches, solved
from tests.support.seeds import nearly_always
from tests.support.trials import (
    BOOLEAN,
    CHOICE,
    INTEGER,
    LOG,
    LOG_INTEGER,
    PERMUTATION,
    REAL,
    SUBSET,
    Trial,
    assert_legal,
    assert_same,
    bowl,
    external,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EVERYTHING = external(
    *(CHOICE | {"size": 3}, PERMUTATION, LOG, SUBSET, LOG_INTEGER, INTEGER, BOOLEAN),
    PERMUTATION | {"name": "other"},
)


def bits(count, **fields):
    return external(BOOLEAN | {"size": count}, **fields)


def shares(result):
    return {solver["type"]: solver["evaluations"] for solver in result["solvers"]}


def broken_rules(points):
    """Of a roster for 8 people and 21 shifts: staffing, rest, load, and three who shun nights."""
    on = points.reshape(-1, 8, 21)
    staffing = np.abs(on.sum(axis=1) - np.tile([2, 2, 1], 7)).sum(axis=1)
    rest = sum((on[..., gap:] * on[..., :-gap]).sum(axis=(1, 2)) for gap in (1, 2))
    load = (np.abs(on.sum(axis=2) - 4.5) - 0.5).sum(axis=1)
    return Outcomes(3 * staffing + 2 * rest + load + on[:, :3, 2::3].sum(axis=(1, 2)))


def attacks(points):
    first, second = np.triu_indices(points.shape[1], 1)
    gaps = np.abs(points[:, first] - points[:, second])
    return Outcomes(((gaps == 0) | (gaps == second - first)).sum(axis=1, dtype=float))


def traps(points):
    """Each four bits, far apart, are best all on, and otherwise the fewer the better."""
    ones = points.reshape(len(points), 4, -1).sum(axis=1)
    return Outcomes(np.where(ones == 4, 0.0, 1 + ones).sum(axis=1))


def test_meets_every_rule_of_a_roster():
    assert reaches(bits(168), broken_rules, 50_000, 0)


@pytest.mark.parametrize(
    "rows", [PERMUTATION, INTEGER | {"min": 0, "max": 7}], ids=["order", "integers"]
)
def test_places_eight_queens(rows):
    assert reaches(external(rows | {"size": 8}), attacks, 10_000, 0)


def test_learns_which_bits_must_change_together_where_no_effects_add_up():
    assert reaches(bits(32), lambda x: Outcomes(traps(x).values ** 2), 20_000, 0)


def test_tries_all_values_of_independent_blocks_that_give_no_hint():
    table = np.random.default_rng(0).random((6, 3**5))

    def looked_up(points):
        entries = points.reshape(-1, 5, 6).transpose(0, 2, 1) @ 3 ** np.arange(5)
        return Outcomes(table[np.arange(6), entries.astype(int)].sum(axis=1))

    least = table.min(axis=1).sum() + 1e-12
    problem = external(CHOICE | {"size": 30})

    def soon(seed):
        return solved(problem, looked_up, "auto", 20_000, least, seed=seed)["evaluations"] < 9000

    assert nearly_always(soon)


def test_a_frozen_walk_does_not_go_on_proposing_known_points():
    costs = np.random.default_rng(0).random((12, 12))

    def assigned(points):
        return Outcomes(costs[np.arange(12), points.astype(int)].sum(axis=1))

    spec = {"problem": external(PERMUTATION | {"size": 12}), "stop": {"evaluations": 5000}}
    trial = Trial(spec, assigned).straight()
    assert trial.run.islands[0].algorithm.search.issued < 7500


def test_follows_a_trend_that_every_short_step_contradicts():
    def ripples(points):
        wrong = (points != np.arange(40) % 2).sum(axis=1)
        return Outcomes(np.where(wrong, (wrong + 4) // 5 * 10 - wrong, 0.0))

    assert reaches(bits(40), ripples, 20_000, 0)


def test_fills_a_knapsack_whose_optimum_lies_on_its_constraint():
    random = np.random.default_rng(0)
    weights = random.integers(10, 60, 30)
    gains, room = weights + random.integers(20, size=30), 300
    best = np.zeros(room + 1)
    for weight, gain in zip(weights, gains, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + gain)

    def packed(points):
        return Outcomes(-(points @ gains), (points @ weights - room)[:, np.newaxis])

    assert reaches(bits(30, constraints=1), packed, 5000, -0.99 * best[-1])


@pytest.mark.parametrize("shuffled", [True, False])
def test_notices_whether_the_order_of_an_integers_values_means_anything(shuffled):
    random = np.random.default_rng(1)
    table = np.array([random.permutation(200) if shuffled else np.arange(200) for _ in range(5)])

    def looked_up(points):
        return Outcomes(np.abs(table[np.arange(5), points.astype(int)] - 77.0).sum(axis=1))

    rows = external(INTEGER | {"min": 0, "max": 199, "size": 5})
    result = solved(rows, looked_up, "auto", 1500)
    assert (shares(result)["annealing"] > 900) == shuffled
    assert result["value"] <= 12 * shuffled


def test_finds_an_order_and_the_last_digits_of_the_reals_beside_it():
    def misplaced(points):
        return Outcomes(np.abs(points[:, :10] - np.arange(10)).sum(axis=1) + bowl(points[:, 10:]))

    problem = external(PERMUTATION | {"size": 10}, REAL)
    assert reaches(problem, misplaced, 3000, 1e-9)


@pytest.mark.parametrize("problem", [bits(12), EVERYTHING], ids=["bits", "everything"])
def test_every_member_continues_from_a_checkpoint_and_pays_for_no_point_twice(problem):
    spec = {"problem": problem | {"noisy": False}, "algorithm": {"type": "auto", "batch": 8}}
    spec["stop"] = {"evaluations": 4000, "generations": 20 if problem is not EVERYTHING else 6}
    straight, reloaded = (Trial(spec, lambda x: Outcomes(np.sin(bowl(x)))) for _ in range(2))
    assert_same(reloaded.in_portions(100), straight.straight())
    assert len(shares(straight.result)) == (5 if problem is EVERYTHING else 6)
    assert len(np.unique(straight.candidates, axis=0)) == len(straight.candidates)
    assert_legal(straight.problem.space, straight.candidates)


def test_more_evaluators_than_its_steps_hold_still_get_neighbours_of_the_best():
    spec = {"problem": bits(60), "schedule": "async", "stop": {"evaluations": 1500, "target": 0}}
    trial = Trial(spec, lambda points: Outcomes(points.sum(axis=1))).out_of_order(32)
    assert trial.result["value"] == 0


def test_a_layout_keeps_every_point():
    space = parse_spec({"problem": EVERYTHING}).problem.outline().space
    cube = UnitCube(space)
    layout, candidates = Layout(space, cube), Stream(0).uniform(50, cube.dimension)
    again = layout.candidates(layout.positions(candidates))
    np.testing.assert_array_equal(cube.decode(again), cube.decode(candidates))


def test_only_harmless_moves_of_other_places_are_merged():
    tries = np.array([[1, 0, 2, 3, 4], [0, 2, 1, 3, 4], [0, 1, 3, 2, 4], [0, 1, 2, 4, 3.0]])
    assert merge(np.arange(5.0), tries, np.array([-1, -1, 1, 0.0]), 0).tolist() == [[1, 0, 2, 4, 3]]
    assert not len(merge(np.arange(5.0), tries, np.array([-1, -1, 1, 1.0]), 0))


def test_the_linkage_tree_holds_the_variables_that_vary_together():
    values = np.random.default_rng(0).integers(3, size=(60, 3))[:, [0, 1, 2, 1, 0, 2, 0]]
    order, spans = linkage_tree(values, np.full(7, 3), Stream(0))
    groups = [sorted(order[start:stop]) for start, stop in spans]
    assert sorted(groups[:3]) == [[0, 4, 6], [1, 3], [2, 5]]
    assert len(groups) == 4
