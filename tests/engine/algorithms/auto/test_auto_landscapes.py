"""`auto` on the kinds of landscape that defeat a plain restart of any one solver."""

import itertools

import numpy as np
import pytest

from skerry_engine.algorithms.auto.recipe import Recipe, Settings
from skerry_engine.algorithms.base import Setting
from skerry_engine.algorithms.cmaes.restarts import LargeRestarts
from skerry_engine.algorithms.de.short_runs import ShortRuns
from skerry_engine.algorithms.local.quasi_newton import QuasiNewton
from skerry_engine.algorithms.local.starts import RandomStarts, RedrawnStarts
from skerry_engine.algorithms.solver import Context
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.stream import Stream
from skerry_engine.problems.problem import build_problem
from skerry_engine.runtime.run import Run
from skerry_engine.spec import parse_spec
from tests.support.formulas import real
from tests.support.landscapes import reaches, reals, rotated_rastrigin
from tests.support.seeds import nearly_always
from tests.support.trials import INTEGER, Trial, external

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def context_for(problem, seed=1):
    built = build_problem(parse_spec({"problem": problem}).problem)
    setting = Setting(built, built.space, Stream(seed), np.empty((0, built.space.dimension)), None)
    return Context(setting, UnitCube(built.space), batch=1)


def test_descends_into_ground_that_is_rugged_at_every_scale_and_has_no_trend():
    """A descent takes about 14,000 evaluations, but any one may end in a side basin."""
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(10, 10)))[0]
    octaves = 2.0 ** np.arange(1, 25)

    def rugged(points):
        waves = ((points - 1.234) @ rotation * np.logspace(0, 1, 10))[:, :, np.newaxis] * octaves
        depths = (np.abs(waves - np.rint(waves)) / octaves).sum(axis=2)
        return np.log1p(10 * depths).sum(axis=1)

    def descends(seed):
        context = context_for(reals(10), seed)
        solver = LargeRestarts(context)
        while context.best_key > 1e-2 and context.spent < 20_000:
            candidates = solver.ask()
            scores = rugged(10 * candidates - 5)[:, np.newaxis]
            context.note(candidates[scores.argmin()], scores[scores.argmin()])
            context.spent += len(scores)
            solver.tell(scores, Outcomes(scores[:, 0]))
        return context.best_key <= 1e-2

    assert nearly_always(descends)


def test_fits_a_factor_and_an_exponent_within_far_too_wide_bounds():
    kelvin = np.linspace(300, 400, 20)
    problem = {
        "type": "formula",
        "variables": [real("a", -50, 50), real("b", -1e6, 1e6), real("c", -1e5, 1e5)],
        "objective": "sum((y - a*exp(b/(t + c)))^2)",
        "data": {"t": kelvin.tolist(), "y": (0.03 * np.exp(1500 / (kelvin - 160))).tolist()},
    }
    assert reaches(problem, None, 20_000, 1e-10)


def test_large_populations_get_a_good_part_of_the_budget_on_a_trend_under_many_optima():
    trial = Trial({"problem": reals(12), "stop": {"evaluations": 20_000}}, rotated_rastrigin)
    portfolio = trial.straight().run.islands[0].algorithm.search.portfolio
    [large] = (member for member in portfolio if isinstance(member.solver, LargeRestarts))
    assert large.spent > 1500


def test_a_large_descent_polishes_its_last_digits_with_a_small_population():
    context = context_for(reals(3))
    solver, sizes = LargeRestarts(context), []
    while not sizes or not solver.strategy.ended:
        values = np.abs(solver.ask() - 0.3).sum(axis=1)
        sizes.append(len(values))
        solver.tell(values[:, np.newaxis], Outcomes(values))
    assert sizes[0] == sizes[len(sizes) // 3] > 3 * sizes[-1]


def test_a_redrawn_whole_variable_often_takes_the_next_value():
    context = context_for(external(INTEGER | {"min": 0, "max": 99, "size": 1}))
    context.best = np.array([0.505])
    start_points = RedrawnStarts(context)
    values = context.cube.decode(np.array([start_points.start() for _ in range(100)]))
    assert min((values == 49).sum(), (values == 51).sum()) > 10


def test_a_local_search_takes_its_gradient_where_the_repair_puts_it():
    problem = {"type": "formula", "variables": [real("s", 0, 1, size=8)], "objective": "s[0]"}
    context = context_for(problem | {"constraints": ["sum(s) == 1"]})
    solver = QuasiNewton(context, RandomStarts(context))
    assert solver.ask().sum(axis=1) == pytest.approx(1, abs=1e-6)


def test_single_redraws_soon_reach_every_part_of_every_range():
    context = context_for(reals(10))
    context.best = np.full(10, 0.5)
    start_points = RedrawnStarts(context)
    starts = np.array([start_points.start() for _ in range(240)])
    singles = starts[(starts != 0.5).sum(axis=1) == 1]
    for values in singles.T:
        assert np.histogram(values[values != 0.5], bins=8, range=(0, 1))[0].all()


@pytest.mark.parametrize("best", [0.0, 7.0, -1000.0])
def test_redrawn_starts_move_on_to_an_optimum_that_ties_and_not_to_a_worse_one(best):
    context = context_for(reals(10))
    context.note(np.full(10, 0.5), np.array([best]))
    start_points = RedrawnStarts(context)
    for end, behind in (0.8, 0.4), (0.2, 0.001), (0.9, 0.5):
        start_points.report(np.full(10, end), best + behind, returned=False)
    assert np.median([start_points.start() for _ in range(20)]) == 0.2
    context.note(np.full(10, 0.7), np.array([best - 1]))
    assert np.median([start_points.start() for _ in range(20)]) == 0.7


def test_redrawn_starts_exchange_only_variables_of_one_range():
    context = context_for(external(real("a", 0, 1), real("b", 0, 9), real("c", 0, 1)))
    context.best = np.array([0.1, 0.2, 0.3])
    start_points = RedrawnStarts(context)
    starts = {tuple(start_points.start()) for _ in range(100)}
    assert {start for start in starts if sorted(start) == [0.1, 0.2, 0.3]} == {(0.3, 0.2, 0.1)}


def test_a_short_run_leaves_the_ledges_of_single_variables():
    def ledges(points):
        return (np.abs(points - 0.7) - np.cos(10 * np.pi * (points - 0.7)) + 1).sum(axis=1)

    assert nearly_always(lambda seed: short_runs_after(ledges, 1, seed).context.best_key < 0.01)


def short_runs_after(objective, runs, seed):
    context = context_for(reals(6), seed)
    solver = ShortRuns(context)
    while len(solver.novel) < runs:
        candidates = solver.ask()
        scores = objective(candidates)[:, np.newaxis]
        context.note(candidates[scores.argmin()], scores[scores.argmin()])
        solver.tell(scores, Outcomes(scores[:, 0]))
        context.spent += len(scores)
    return solver


def test_short_runs_that_are_behind_the_earlier_ones_end_early():
    def spent(drift):
        rounds = itertools.count()
        return short_runs_after(lambda x: x.sum(axis=1) + drift * next(rounds), 3, 0).context.spent

    # Where values only rise, each later run loses at the first gate: 1 + 0.3 + 0.3 of 3 runs.
    assert spent(10) / spent(-10) == pytest.approx(1.6 / 3, abs=0.01)


def test_short_runs_keep_their_share_only_where_they_end_in_different_basins():
    assert short_runs_after(lambda x: np.abs(x - 0.3).sum(axis=1), 4, 0).merit < 0.1
    assert short_runs_after(lambda x: np.cos(6 * np.pi * x).sum(axis=1), 4, 0).merit == 1


def test_short_runs_lose_their_share_to_a_solver_that_finds_a_better_basin():
    solver = short_runs_after(lambda x: np.cos(6 * np.pi * x).sum(axis=1), 4, 0)
    solver.context.note((solver.context.best + 0.5) % 1, np.array([-7.0]))
    assert solver.merit < 0.1


def test_a_recipe_says_which_members_take_part():
    trial = Trial({"problem": reals(4), "stop": {"evaluations": 300}}, rotated_rastrigin)
    only = Recipe({("cmaes_small", "any"): Settings(weight=1)})
    trial.spec.algorithm = trial.spec.algorithm.using(only)
    trial.run = Run(trial.spec, trial.problem, 0)
    used = {solver["type"] for solver in trial.straight().result["solvers"]}
    assert used == {"sampling", "cmaes", "repeats"}
