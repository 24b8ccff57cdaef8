import numpy as np
import pytest

from skerry_engine.core.outcomes import Outcomes
from skerry_engine.spec import SpecError
from tests.support.seeds import on_most_seeds
from tests.support.trials import CONSTANT, Trial, assert_same, external

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SCATTERED = np.random.default_rng(1).permutation(48)
GROUPS = [sorted(part.tolist()) for part in np.split(SCATTERED[:32], [12, 22, 30])]
SINGLES = sorted(SCATTERED[32:].tolist())
NARROW = {"type": "cooperative", "batch": 16}


def valley(points):
    return np.square((points - 1).cumsum(axis=1)).sum(axis=1)


def chain(points):
    return np.square(points[:, 1:] - points[:, :-1] ** 2).sum(axis=1)


def in_groups(weights=(1, 1, 1, 1), kind=valley):
    def objective(points):
        parts = [w * kind(points[:, group]) for w, group in zip(weights, GROUPS, strict=True)]
        return sum(parts) + np.square(points[:, SINGLES] - 1).sum(axis=1)

    return objective


def trial(objective, evaluations, size=48, algorithm="cooperative", **fields):
    problem = external({"name": "x", "min": -5, "max": 5, "size": size})
    spec = {"problem": problem, "algorithm": algorithm, "stop": {"evaluations": evaluations}}
    return Trial(spec | fields, lambda points: Outcomes(objective(points)))


def assert_finds_the_groups(result):
    assert sorted(result["groups"][:4]) == sorted(GROUPS)
    assert result["groups"][4:] == [[single] for single in SINGLES]


@pytest.mark.parametrize("kind", [valley, chain])
@pytest.mark.parametrize("seed", [0, 1])
def test_finds_dense_groups_and_chains(kind, seed):
    assert_finds_the_groups(trial(in_groups(kind=kind), 800, seed=seed).straight().result)


@pytest.mark.parametrize(
    "rounded",
    [
        lambda values: values.astype(np.float32).astype(np.float64),
        lambda values: np.array([float(f"{value:.8g}") for value in values]),
    ],
)
def test_rounded_values_are_not_taken_for_interactions(rounded):
    assert_finds_the_groups(trial(lambda x: rounded(in_groups()(x)), 800).straight().result)


def test_groups_that_rounding_hid_are_found_once_the_weighty_one_is_solved():
    objective = in_groups((1, 1, 1, 1e17))
    assert len(trial(objective, 400).straight().result["groups"]) > 40
    assert_finds_the_groups(trial(objective, 4000, algorithm=NARROW).straight().result)


def test_a_shared_variable_joins_the_weightier_group():
    result = trial(lambda x: valley(x[:, :21]) + 1e4 * valley(x[:, :19:-1]), 800).straight().result
    assert result["groups"] == [list(range(20, 48)), list(range(20))]


def test_a_thousand_variables_are_grouped_in_a_few_wide_rounds():
    groups = np.random.default_rng(0).permutation(1000).reshape(20, 50)

    def objective(points):
        return np.square(points[:, groups].sum(axis=2)).sum(axis=1)

    result = trial(objective, None, 1000, stop={"generations": 14}).straight().result
    assert sorted(result["groups"]) == sorted(np.sort(groups).tolist())
    assert result["evaluations"] - sum(one["evaluations"] for one in result["contributions"]) < 12e3


def test_a_group_too_large_for_one_matrix_is_cut():
    result = trial(lambda x: np.square(x.sum(axis=1)), 6000, 300).straight().result
    assert {len(group) for group in result["groups"]} <= {50, 100}
    assert sorted(np.concatenate(result["groups"])) == list(range(300))


def test_the_budget_goes_to_the_group_that_contributes():
    result = trial(in_groups((1, 1e8, 1, 1)), 2000, algorithm=NARROW).straight().result
    first, *others = result["contributions"]
    assert result["groups"][0] == GROUPS[1]
    assert first["gain"] > 1e4 * max(one["gain"] for one in others)
    assert first["evaluations"] > 3 * max(one["evaluations"] for one in others)


def test_each_species_has_a_curve_of_its_best_values_in_the_users_sign():
    problem = external({"name": "x", "min": -5, "max": 5, "size": 4}, goal="maximize")
    algorithm = {"type": "cooperative", "batch": 12, "groups": [[0, 1], [2, 3]]}
    spec = {"problem": problem, "algorithm": algorithm, "stop": {"generations": 100}}
    rounds = []

    def objective(points):
        rounds.append((points.copy(), 50 - chain(points[:, :2]) - 9 * chain(points[:, 2:])))
        return Outcomes(rounds[-1][1])

    result = Trial(spec, objective).straight().result
    assert len(rounds) == 101
    for group, part in zip(result["groups"], result["contributions"], strict=True):
        generations = [generation for generation, _ in part["curve"]]
        assert len(generations) < 64
        assert np.diff([0, *generations, 100]).max() <= 8
        for generation, best in part["curve"][:12]:
            points, values = rounds[generation]
            moved = points != points[0]
            own = moved[:, group].any(axis=1) & ~np.delete(moved, group, axis=1).any(axis=1)
            assert best in values[own]
            assert best >= values[own][2:].max()


@on_most_seeds
def test_solves_every_group_and_the_single_variables():
    assert trial(in_groups((1e4, 1, 1e-2, 1)), 12_000).straight().result["value"] < 1e-8


def test_the_reported_groups_can_be_given_and_then_cost_nothing():
    found = trial(in_groups(), 800).straight().result["groups"]
    given = trial(in_groups(), 400, algorithm={"type": "cooperative", "groups": found}).straight()
    assert_finds_the_groups(given.result)
    assert sum(one["evaluations"] for one in given.result["contributions"]) > 250


def test_groups_are_reported_by_name_and_leave_out_constants():
    variables = [CONSTANT, {"name": "a", "min": 0, "max": 1}]
    variables.append({"name": "v", "type": "integer", "min": 1, "max": 9, "size": 2})
    problem = {"type": "formula", "variables": variables, "objective": "fixed*(a*v[1] + v[0])"}
    spec = {"problem": problem, "algorithm": "cooperative", "stop": {"evaluations": 300}}
    assert Trial(spec).straight().result["groups"] == [["a", "v[1]"], ["v[0]"]]


def test_checkpoints_within_the_grouping_and_within_wide_steps_change_nothing():
    def narrow():
        return trial(
            in_groups((1, 1, 1, 1e17)), 1800, algorithm={"type": "cooperative", "batch": 40}
        )

    assert_same(narrow().in_portions(70, 1000), narrow().straight())


@pytest.mark.parametrize(
    ("groups", "field", "words"),
    [
        ("all", "algorithm.groups", '"auto" or a list'),
        ([[0], [1.5]], "algorithm.groups.1.0", "name or its number"),
        ([[0, 1]], "algorithm.groups", "x[2] is in no group"),
    ],
)
def test_faulty_groups_are_refused(groups, field, words):
    with pytest.raises(SpecError) as refused:
        Trial.on("reals", {"type": "cooperative", "groups": groups})
    [error] = refused.value.errors
    assert error.field == field
    assert words in error.message


@pytest.mark.parametrize(("size", "leads"), [(10, True), (1, True), (2, False)])
def test_auto_leaves_many_variables_to_it_unless_the_groups_are_tiny(size, leads):
    def objective(points):
        return np.sqrt(valley(points.reshape(-1, size)) + 1).reshape(len(points), -1).sum(axis=1)

    result = trial(objective, 12_000, 120, "auto").straight().result
    spent = {solver["type"]: solver["evaluations"] for solver in result["solvers"]}
    assert {len(group) for group in result["groups"]} == {size}
    assert (spent["cooperative"] > 4000) == leads
