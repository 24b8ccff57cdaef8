"""What `auto` chooses, how it shares the budget, and that each of its solvers does its part."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

from benchmarks.engineering import DESIGNS
from benchmarks.nist_models import read_job
from skerry_engine.algorithms.local.least_distance import shortest_within
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.runtime.run import Run
from skerry_engine.spec import SpecError, parse_spec
from tests.support.formulas import real
from tests.support.landscapes import ellipsoid, rastrigin, reaches, reals, rotated_rastrigin, solved
from tests.support.public_data import public_folder
from tests.support.trials import PROBLEMS, Trial, assert_legal, assert_same, external

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TIMES = np.linspace(0, 400, 30)
FIT = {
    "type": "formula",
    "variables": [real("a", -9e4, 9e4), real("k", -0.5, 0.5), real("c", -1e-2, 1e-2)],
    "objective": "sum((y - a*exp(-k*t) - c*t^2)^2)",
    "data": {"t": TIMES.tolist(), "y": (830 * np.exp(-0.012 * TIMES) + 3e-4 * TIMES**2).tolist()},
}


def shares(result):
    return {solver["type"]: solver["evaluations"] for solver in result["solvers"]}


def mostly_by(solver, share):
    return lambda result: shares(result).get(solver, 0) > share * result["evaluations"]


@pytest.mark.parametrize(
    ("problem", "solver"),
    [
        ("two_objectives", "sms_emoa"),
        ("tour", "eax"),
        ("permutation", "annealing"),
        ("bits", "annealing"),
        ("choices", "annealing"),
        ("reals_and_integers", "cmaes"),
        ("constrained", "sqp"),
        ("reals", "trust_region"),
    ],
)
def test_is_the_default_and_chooses_by_the_problem(problem, solver):
    raw, objective = PROBLEMS[problem]
    trial = Trial({"problem": raw, "stop": {"evaluations": 301}}, objective).straight()
    assert trial.spec.algorithm.type == "auto"
    assert solver in shares(trial.result)
    assert sum(shares(trial.result).values()) == 301


def test_the_solvers_add_up_inside_a_round_too():
    trial = Trial.on("reals", {"type": "auto", "batch": 7}, 300)
    while batches := trial.run.ask():
        trial.run.tell(0, trial.objective(batches[0].points[:3]))
        assert sum(shares(trial.result).values()) == trial.run.evaluations


@pytest.mark.parametrize("problem", ["reals", "constrained", "reals_and_integers"])
@pytest.mark.parametrize("batch", [1, 7, 300])
def test_every_round_has_a_batch_less_its_repeats(problem, batch):
    trial = Trial.on(problem, {"type": "auto", "batch": batch}, 420 if batch < 9 else 3000)
    assert max(len(points) for points in trial.straight().rounds) == batch
    guard = trial.run.islands[0].algorithm
    assert guard.search.issued % batch in (0, -guard.checks % batch)
    assert_legal(trial.problem.space, trial.candidates)


def test_the_batch_is_a_specialists_population():
    trial = Trial.on("two_objectives", {"type": "auto", "batch": 16}, 320).straight()
    assert {len(one.points) for one in trial.populations} == {16}


def test_a_batch_past_the_limit_is_refused():
    with pytest.raises(SpecError) as refused:
        parse_spec({"problem": reals(100), "algorithm": {"type": "auto", "batch": 10**6}})
    assert refused.value.errors[0].field == "algorithm.batch"


@pytest.mark.parametrize(("variables", "budget", "near"), [(4, 30, 1e-9), (1000, 4000, 2)])
def test_solves_a_bowl_with_few_evaluations_for_each_variable(variables, budget, near):
    def bowl(points):
        return Outcomes(((points - 3.3) ** 2).mean(axis=1))

    assert reaches(reals(variables), bowl, budget, near)


def test_gives_a_separable_function_to_the_coordinate_search():
    assert reaches(reals(40), rastrigin, 5000, 1e-6, mostly_by("coordinate_search", 0.7))


def test_gives_a_smooth_rotated_function_to_the_quadratic_model():
    assert reaches(reals(8), ellipsoid(8), 600, 1e-6, mostly_by("trust_region", 0.5))


def test_follows_a_valley_through_more_variables_than_it_keeps_a_matrix_for():
    def chain(points):
        return Outcomes((np.diff(points) ** 2).sum(axis=1) + ((points - 2) ** 2).mean(axis=1))

    assert reaches(reals(70), chain, 10_000, 1e-6)


def test_some_solver_finds_the_lowest_optimum_of_a_small_rotated_rastrigin():
    assert reaches(reals(4), rotated_rastrigin, 30_000, 1e-8)


def test_fits_badly_scaled_parameters_by_their_residuals():
    assert reaches(FIT, None, 3000, 1e-18, mostly_by("least_squares", 0.5))


@pytest.mark.parametrize("name", ["Eckerle4", "Kirby2", "Nelson"])
def test_reaches_the_certified_residual(name):
    job = read_job(public_folder("nist") / f"{name}.dat")
    assert reaches(job.spec["problem"], None, 20_000, job.solved_at)


@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: design.name)
def test_finds_the_best_known_designs(design):
    def no_better(result):
        return result["value"] == pytest.approx(design.best_known, rel=1e-3)

    assert reaches(design.problem, None, 10_000, design.target, no_better)


def test_meets_an_equality_that_nothing_projects_onto():
    def on_sphere(points):
        gaps = np.abs((points**2).sum(axis=1, keepdims=True) - 1)
        return Outcomes(points.sum(axis=1), gaps - 1e-6)

    assert reaches(reals(4, constraints=1), on_sphere, 1000, -2 + 1e-4)


def test_the_quadratic_program_agrees_with_scipy():
    random = np.random.default_rng(0)
    rows = random.normal(size=(6, 3))
    excess = -rows @ [1, 2, 3] - random.random(6)
    shortest, multipliers = shortest_within(rows, excess)
    within = {"type": "ineq", "fun": lambda z: -rows @ z - excess}
    expected = minimize(lambda z: z @ z, np.zeros(3), constraints=within, tol=1e-12).x
    np.testing.assert_allclose(shortest, expected, atol=1e-5)
    np.testing.assert_allclose(shortest, -multipliers @ rows, atol=1e-9)
    assert shortest_within(np.array([[1.0], [-1.0]]), np.ones(2)) is None


@pytest.mark.parametrize("problem", [FIT, DESIGNS[0].problem], ids=["fit", "design"])
def test_every_solver_continues_from_a_checkpoint(problem):
    spec = {"problem": problem, "algorithm": {"type": "auto", "batch": 13}}
    straight, reloaded = (Trial(spec | {"stop": {"evaluations": 5000}}) for _ in range(2))
    while not reloaded.run.finished:
        reloaded.run.advance(0)
        reloaded.run = Run.load(reloaded.spec, reloaded.problem, reloaded.run.save())
    assert reloaded.result == straight.straight().result
    assert len(shares(straight.result)) == (4 if problem is FIT else 6)
    np.testing.assert_array_equal(reloaded.candidates, straight.candidates)


def test_takes_a_gradient_in_several_rounds_and_in_portions(monkeypatch):
    monkeypatch.setattr("skerry_engine.algorithms.solver._MOST_HELD", 1)
    spec = {"problem": reals(70), "stop": {"evaluations": 900}}
    whole, in_portions = (Trial(spec, rastrigin) for _ in range(2))
    assert_same(in_portions.in_portions(50, 9), whole.straight())
    assert reaches(reals(70), lambda x: Outcomes(np.square(x.cumsum(1)[:, -1] - 9)), 900, 1e-9)


def test_goes_on_from_a_starting_point_in_a_basin_too_small_to_find():
    def well(points):
        return Outcomes(np.minimum(((points - 4.2) ** 2).sum(axis=1) - 1e-3, 0.0))

    start = {"points": [{"x": [4.21, 4.19, 4.21]}]}
    assert solved(reals(3), well, "auto", 201, start_from=start)["value"] == pytest.approx(-1e-3)


def test_probes_for_a_gradient_do_not_pass_for_a_converged_population():
    spec = {"problem": reals(30), "stop": {"std": 1e-4, "evaluations": 50_000}}
    result = Trial(spec, ellipsoid(30, rotated=False)).straight().result
    assert result["stop_reason"] == "std"
    assert result["value"] < 1e-3
    early = Trial(spec | {"stop": {"evaluations": 400}}, ellipsoid(30)).straight()
    members = early.run.islands[0].algorithm.members()[0]
    assert pdist(members).min() > 1e-4


def test_a_generation_is_about_a_hundred_evaluations_without_a_budget():
    result = Trial.on("reals", "auto", stop={"generations": 10}).straight().result
    assert 1000 <= result["evaluations"] <= 1700


def test_holds_only_a_few_candidates_of_very_many_variables():
    spec = {"problem": external(real("x", size=100_000)), "stop": {"evaluations": 80}}
    trial = Trial(spec, lambda points: Outcomes(points[:, 0].copy()))
    trial.run.advance(math.inf)
    assert len(trial.run.save()) < 100 * 100_000 * 8


def test_a_front_is_reported_when_the_budget_ends_among_the_starting_points():
    start = {"points": [{"x": [i / 30, 0, 0]} for i in range(27)]}
    assert Trial.on("two_objectives", "auto", 20, start_from=start).straight().result["front"]


def test_a_blend_whose_shares_add_up_to_one_reaches_its_optimum():
    weights = range(1, 31)
    problem = {
        "type": "formula",
        "variables": [{"name": "s", "min": 0, "max": 1, "size": 30}],
        "objective": " + ".join(f"{weight}*s[{weight - 1}]^2" for weight in weights),
        "constraints": ["sum(s) == 1"],
    }
    assert reaches(problem, None, 5000, (1 + 1e-5) / sum(1 / weight for weight in weights))


def test_shares_out_whole_units_under_an_equality_that_nothing_projects_onto():
    demands = np.arange(1, 13) ** 2

    def waiting(points):
        gaps = np.abs(points.sum(axis=1, keepdims=True) - demands.size * 13)
        return Outcomes((demands / np.maximum(points, 0.1)).sum(axis=1), gaps)

    units = {"name": "n", "type": "integer", "min": 0, "max": 100, "size": 12}
    assert reaches(external(units, constraints=1), waiting, 10_000, 1.02 * 39)


def test_pays_an_exact_sum_with_the_fewest_coins():
    problem = {
        "type": "formula",
        "variables": [{"name": "n", "type": "integer", "min": 0, "max": 40, "size": 6}],
        "objective": "sum(n)",
        "constraints": ["dot(n, [1, 7, 13, 29, 47, 83]) == 1234"],
    }
    assert reaches(problem, None, 2000, 18)
