"""Rules, which no candidate breaks. Each is checked here in plain Python."""

from itertools import pairwise

import numpy as np
import pytest

from skerry_engine.core.archive import Evaluated
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.odometer import Odometer
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.spec import JobSpec, SpecError, parse_spec
from skerry_engine.spec.algorithm import ALGORITHMS
from tests.support.trials import Trial, assert_legal, assert_same, bowl, external, plain

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def x(size, low=0, high=1, **fields):
    return {"name": "x", "min": low, "max": high, "size": size, **fields}


def is_mixture(shares, most):
    return abs(sum(shares) - 1) < 1e-11 and np.count_nonzero(shares) <= most


MIXTURE = external(x(6, step=0.1), rules=["sum(x) == 1", "sum(x > 0) <= most"], let={"most": 3})
SOLVENT = {"name": "solvent", "type": "choice", "values": ["water", "toluene", "ethanol"]}
BASE = {"name": "base", "type": "choice", "values": ["NaOH", "KOtBu"]}
HEAT = {"name": "heat", "min": 20, "max": 150}
LAYERS = {"name": "layers", "type": "integer", "min": 2, "max": 6, "step": 2}
CASES = {
    "mixture on a grid": (MIXTURE, lambda x: is_mixture(x, 3)),
    "three of twenty": (
        external(x(20), rules=["sum(x) == 1", "sum(x > 0) <= 3"]),
        lambda x: is_mixture(x, 3),
    ),
    "none or enough": (
        external(x(8), rules=["sum(x) == 1", "where(x > 0, x, 1) >= 0.15"]),
        lambda x: is_mixture(x, 8) and all(share == 0 or share >= 0.15 for share in x),
    ),
    "ordering": (external(x(40), rules=["x[1:] >= x[:-1]"]), lambda x: x == sorted(x)),
    "booleans": (
        external({"name": "x", "type": "boolean", "size": 40}, rules=["sum(x) <= 3"]),
        lambda x: sum(x) <= 3,
    ),
    "choices": (
        external(
            *(SOLVENT, BASE, HEAT),
            rules=[
                "where(solvent == 'toluene', heat, 0) <= 80",
                "(solvent == 'water' and base == 'KOtBu') == false",
            ],
        ),
        lambda solvent, base, heat: (
            (solvent != "toluene" or heat <= 80) and (solvent, base) != ("water", "KOtBu")
        ),
    ),
    "permutation": (
        external(
            {"name": "x", "type": "permutation", "size": 9},
            rules=["x[0] == 3", "abs(diff(x)) >= 2"],
        ),
        lambda x: x[0] == 3 and all(abs(a - b) >= 2 for a, b in pairwise(x)),
    ),
    "subset": (
        external({"name": "x", "type": "subset", "size": 40, "count": 5}, rules=["sum(x) == 70"]),
        lambda x: sum(x) == 70,
    ),
    "condition": (
        external(LAYERS, HEAT | {"when": {"layers": [4, 6]}}, rules=["heat >= 140"]),
        lambda layers, heat=0: layers > 2 and heat >= 140,
    ),
    "nanomolar": (
        external(x(3, 1e-12, 1e-8, scale="log"), rules=["sum(x) <= 2e-9", "x[0] == 2*x[1]"]),
        lambda x: sum(x) <= 2e-9 and abs(x[0] - 2 * x[1]) < 1e-20,
    ),
    "undefined": (
        external(x(2, -1, 1), rules=["log(x) <= -1"]),
        lambda x: 0 <= min(x) <= max(x) < 0.37,
    ),
    "one in a million, with no slope": (
        external(x(6), rules=["all(x > 0.9) == true"]),
        lambda x: min(x) > 0.9,
    ),
}


def space_of(problem):
    return parse_spec({"problem": problem}).problem.outline().space


@pytest.mark.parametrize("case", CASES)
def test_any_point_is_moved_to_meet_the_rules_and_then_stays(case):
    problem, allows = CASES[case]
    space = space_of(problem)
    cube = UnitCube(space)
    drawn = cube.decode(np.random.default_rng(0).random((60, cube.dimension)))
    moved = space.ruled(drawn)
    assert_legal(space, moved)
    assert all(allows(**solution) for solution in space.solutions(moved))
    assert space.holds(drawn).tolist() == [allows(**one) for one in space.solutions(drawn)]
    assert len(np.unique(moved, axis=0)) > 20
    assert space.ruled(moved).tobytes() == moved.tobytes()
    assert space.ruled(drawn[7:8]).tobytes() == moved[7].tobytes()


def test_the_smallest_shares_are_the_ones_to_go():
    space = space_of(CASES["three of twenty"][0])
    near = np.full((1, 20), 0.001)
    near[0, [4, 9, 17]] = 0.5, 0.3, 0.2
    assert space.ruled(near)[0, [4, 9, 17]] == pytest.approx([0.5, 0.3, 0.2], abs=0.01)


def test_rounding_breaks_no_rule_and_a_loose_tolerance_bends_none():
    space = space_of(external(x(2, step=0.1), rules=["sum(x) <= 0.3"]))
    assert space.holds(np.array([[0.1, 0.2], [0.2, 0.2]])).tolist() == [True, False]
    space = space_of(external(x(2), rules=["sum(x) == 1"], equalities=1, tolerance=0.1))
    assert space.ruled(np.array([[0.5, 0.55]])).sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("fields", "field", "message"),
    [
        ({"rules": ["x[0] <= 1", "sum(x) == 4"]}, "rules", "the closest one breaks rules.1"),
        ({"rules": ["x[0] <= 1", "sum(y) == 1"]}, "rules.1", "unknown name 'y'"),
        ({"rules": ["sum(x)"]}, "rules.0", "needs <=, >= or =="),
        ({"rules": ["sum(x) <= a"], "let": {"a": "b"}}, "let.a", "unknown name 'b'"),
        ({"rules": ["x[0] <= arange(501)"]}, "rules", "limit of 500"),
    ],
)
def test_faulty_rules_are_refused(fields, field, message):
    with pytest.raises(SpecError) as refused:
        space_of(external(x(3), **fields))
    [error] = refused.value.errors
    assert error.field == f"problem.{field}"
    assert message in error.message


def searches():
    """Each algorithm on the first problem that it takes, in rounds and without."""
    rules = ["sum(x) == 1", "sum(x > 0) <= 3"]
    problems = [
        external(x(6), rules=rules),
        external(x(6), rules=rules, goal=["minimize", "minimize"]),
        external(x(6, type="integer"), rules=rules),
    ]
    for entry in ALGORITHMS:
        outlines = (JobSpec(problem=problem).problem.outline() for problem in problems)
        fitting = [
            one
            for one, outline in zip(problems, outlines, strict=True)
            if not entry.misfit(outline)
        ]
        for schedule in ("rounds", "async")[: bool(fitting) * (1 + entry.asynchronous)]:
            spec = {"problem": fitting[0], "algorithm": plain(entry), "schedule": schedule}
            yield pytest.param(spec, id=f"{entry.entry_name()} {schedule}")
    islands = {"algorithm": {"population": 6}, "islands": {"every": 1}}
    yield pytest.param({"problem": problems[0]} | islands, id="islands")


def answer(points, objectives=1):
    values = np.column_stack([bowl(points * (3 - goal)) for goal in range(objectives)])
    return Outcomes(values if objectives > 1 else values[:, 0])


@pytest.mark.parametrize("spec", [*searches()])
def test_no_algorithm_breaks_a_rule_or_loses_budget_to_one(spec):
    budget = 12 if spec["algorithm"].get("type") in ("auto", "bayesian") else 150
    more = {"stop": {"evaluations": budget}, "start_from": {"points": [{"x": [1] * 6}]}}
    trial = Trial(spec | more, lambda points: answer(points, trial.problem.outline.objectives))
    trial.out_of_order(3) if spec.get("schedule") == "async" else trial.straight()
    assert len(trial.candidates) == trial.result["evaluations"] == budget
    reported = [trial.result, *trial.result.get("front", ()), *trial.result.get("optima", ())]
    assert all(is_mixture(one["x"]["x"], 3) for one in reported if one.get("x"))
    for points in trial.candidates, *(one.whole_points() for one in trial.populations):
        assert all(is_mixture(point, 3) for point in points)


@pytest.mark.parametrize("schedule", ["rounds", "async"])
def test_noise_is_noticed_and_measured_where_the_rules_are_met(schedule):
    chance, problem = np.random.default_rng(0), external(x(4), rules=["sum(x) == 1"])
    spec = {"problem": problem, "stop": {"evaluations": 600}, "schedule": schedule}
    trial = Trial(spec, lambda points: Outcomes(bowl(points) + chance.normal(0, 0.1, len(points))))
    trial.out_of_order(3) if schedule == "async" else trial.straight()
    assert all(is_mixture(point, 4) for point in trial.candidates)
    assert trial.result["standard_error"] > 0
    assert trial.candidates.tolist().count(trial.result["x"]["x"]) > 5


def test_a_run_ends_when_it_has_tried_every_point_that_the_rules_allow():
    problem = external(x(4, step=0.25), rules=["sum(x) == 1", "sum(x > 0) <= 2"], noisy=False)
    spec = {"problem": problem, "stop": {"evaluations": 1000}}
    trial = Trial(spec, answer).straight()
    assert trial.result["stop_reason"] == "exhausted"
    assert len(trial.candidates) == len(np.unique(trial.candidates, axis=0)) == 4 + 6 * 3
    assert all(is_mixture(point, 2) for point in trial.candidates)


def test_a_run_is_the_same_however_it_is_cut_up():
    spec = {"problem": MIXTURE, "algorithm": {"type": "ccga1", "population": 5}}
    spec["stop"] = {"evaluations": 70}
    assert_same(Trial(spec, answer).straight(), Trial(spec, answer).in_portions(2, 3))


def test_known_values_that_break_a_rule_teach_and_are_never_the_best():
    def distance(points):
        return Outcomes(np.square(points - [0.9, 0.5]).sum(axis=1))

    points = np.array([[a, b] for a in (0.6, 0.7, 0.9, 1.0) for b in (0.5, 0.6, 0.8, 1.0)])
    spec = {"problem": external(x(2), rules=["sum(x) <= 1"]), "stop": {"evaluations": 4}}
    trial = Trial(spec, distance, Evaluated(points, distance(points))).straight()
    assert trial.candidates.sum(axis=1).max() <= 1
    assert trial.result["x"]["x"] == pytest.approx([0.7, 0.3], abs=0.02)
    # The repair of the optimum without the rule is (0.65, 0.35), which is not worth a second try.
    assert (np.abs(trial.candidates[:, 0] - 0.65) < 0.005).sum() <= 1


def test_a_variable_exists_at_some_values_of_an_integer():
    problem = external(LAYERS, x(1, step=0.5, when={"layers": [4, 6]}), noisy=False)
    odometer = Odometer(space_of(problem))
    assert len(odometer.read(odometer.first, 100)[0]) == 1 + 3 + 3
    trial = Trial({"problem": problem, "stop": {"evaluations": 100}}, answer).straight()
    solutions = trial.problem.space.solutions(trial.candidates)
    assert sorted((one["layers"], "x" in one) for one in solutions) == [
        (2, False),
        *[(4, True)] * 3,
        *[(6, True)] * 3,
    ]
