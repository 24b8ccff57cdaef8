"""`auto` notices noise, searches despite it, and reports a value that is no lucky draw."""

import numpy as np
import pytest

from skerry_engine.algorithms.noise.estimates import estimate_of
from skerry_engine.core.archive import Evaluated
from skerry_engine.core.outcomes import Outcomes
from tests.support.seeds import nearly_always
from tests.support.trials import BOOLEAN, CHOICE, REAL, Trial, assert_same, bowl, external


def noisy(true=bowl, sigma=5.0, seed=0):
    chance = np.random.default_rng(seed)
    return lambda points: Outcomes(true(points) + sigma * chance.normal(size=len(points)))


def trial(objective, evaluations, variable=REAL, said=None, known=None, **fields):
    spec = {"problem": external(variable, noisy=said), "stop": {"evaluations": evaluations}}
    return Trial(spec | fields, objective, known)


def truth(done, true=bowl):
    return true(done.problem.space.point(done.result["x"])[np.newaxis])[0]


@pytest.mark.parametrize("said", [None, True])
@pytest.mark.parametrize("schedule", ["rounds", "async"])
def test_the_value_is_the_mean_of_fresh_repeats_near_the_optimum(said, schedule):
    values, objective = [], noisy()

    def noting(points):
        values.append(objective(points))
        return values[-1]

    done = trial(noting, 3000, said=said, schedule=schedule)
    result = (done.out_of_order(8) if schedule == "async" else done.straight()).result
    there = (done.candidates == done.problem.space.point(result["x"])).all(axis=1)
    assert result["evaluations"] == len(done.candidates) == 3000
    assert sum(solver["evaluations"] for solver in result["solvers"]) == 3000
    assert truth(done) < 0.4
    assert abs(result["value"] - truth(done)) < 3.5 * result["standard_error"] < 4.5
    assert done.run.trace()[-1, 1] == result["value"]
    if schedule == "rounds":
        fresh = Outcomes.join(values).values[-33:]
        assert there[-33:].all()
        assert result["value"] == pytest.approx(fresh.mean())


@pytest.mark.parametrize(("budget", "checks"), [(19, 0), (20, 1), (299, 2), (5000, 10)])
def test_one_repeat_or_a_hundredth_of_the_budget_looks_for_noise(budget, checks):
    done = trial(noisy(sigma=0), budget).straight()
    assert budget - len(np.unique(done.candidates, axis=0)) == checks
    assert "standard_error" not in done.result


@pytest.mark.parametrize(
    ("budget", "batch", "evaluators"),
    [(20, 1, 0), (60, 1, 0), (24, 8, 0), (20, 10, 0), (30, None, 8)],
)
def test_a_small_budget_finds_the_noise_in_time_to_measure_its_answer(budget, batch, evaluators):
    schedule, algorithm = "async" if evaluators else "rounds", {"type": "auto", "batch": batch}
    done = trial(noisy(sigma=2), budget, algorithm=algorithm, schedule=schedule)
    result = (done.out_of_order(evaluators) if evaluators else done.straight()).result
    there = (done.candidates == done.problem.space.point(result["x"])).all(axis=1)
    assert result["standard_error"] is not None
    assert there.sum() >= 3
    assert abs(result["value"] - truth(done)) < 3.5
    assert sum(solver["evaluations"] for solver in result["solvers"]) == budget


@pytest.mark.parametrize("budget", [48, 320])
def test_the_repeat_takes_a_place_in_a_round_and_no_round_of_its_own(budget):
    done = trial(noisy(sigma=0), budget, algorithm={"type": "auto", "batch": 8}).straight()
    assert min(map(len, done.rounds[:-1])) > 5
    assert len(np.unique(done.candidates, axis=0)) < budget


def test_a_problem_that_denies_noise_is_spared_the_repeat():
    done = trial(noisy(sigma=0), 30, said=False).straight()
    assert len(np.unique(done.candidates, axis=0)) == 30


def test_a_repeat_that_fails_is_made_again():
    seen, objective = [], noisy()

    def failing_once(points):
        seen.append(points.tobytes())
        first_repeat = len(seen) - len(set(seen)) == 1 and seen.count(seen[-1]) == 2
        return Outcomes(np.full(1, np.nan)) if first_repeat else objective(points)

    assert trial(failing_once, 40).straight().result["standard_error"] is not None


@pytest.mark.parametrize(
    ("variable", "budget"), [(REAL, 8), (REAL, 24), (REAL, 400), (BOOLEAN | {"size": 60}, 400)]
)
def test_a_batch_explores_beside_known_values(variable, budget):
    points = np.random.default_rng(1).random((12, variable["size"]))
    points = points if variable is REAL else points.round()
    known, algorithm = Evaluated(points, noisy()(points)), {"type": "auto", "batch": 8}
    done = trial(noisy(), budget, variable, True, known, algorithm=algorithm).straight()
    assert len({*map(tuple, done.candidates[:8])} - {*map(tuple, points)}) >= 7


@pytest.mark.parametrize("budget", [2, 210])
def test_a_short_extension_keeps_an_answer_that_was_clearly_better(budget):
    points = np.tile([0.3, 1.3, 2.3], (30, 1))

    def needle(points):
        return bowl(points) - 50 * (bowl(points) < 1e-12)

    later = trial(noisy(needle, 1), budget, known=Evaluated(points, noisy(needle, 1)(points)))
    assert later.straight().result["value"] == pytest.approx(-50, abs=0.6)


@pytest.mark.parametrize(
    ("levels", "violation"),
    [([-2] * 8 + [1] * 4, 0), ([0] * 11 + [1e9], 0), ([-0.1] * 7 + [1] * 5, 3 * 1.6 / 6)],
)
def test_each_noisy_constraint_goes_by_its_own_interquartile_mean(levels, violation):
    """In the first case, every repeat misses one of the three constraints."""
    constraints = np.column_stack([np.roll(levels, shift) for shift in (0, 4, 8)])
    estimate = estimate_of(np.zeros(1), np.column_stack((np.arange(12.0), constraints)))
    assert estimate.violation == pytest.approx(violation)


def test_choices_are_found_through_noise():
    costs = np.random.default_rng(0).permuted(np.tile(np.arange(6.0), (20, 1)), axis=1)

    def cost(points):
        return costs[np.arange(20), points.astype(int)].sum(axis=1)

    choices = CHOICE | {"values": list("abcdef"), "size": 20}
    ends = [trial(noisy(cost, 2), 1500, choices, True, seed=seed).straight() for seed in range(4)]
    assert np.mean([truth(done, cost) for done in ends]) < 7


def test_sums_in_another_order_are_no_noise():
    result = trial(noisy(lambda x: bowl(x) + 1, sigma=1e-15), 1000).straight().result
    assert result["value"] < 1 + 1e-9
    assert "standard_error" not in result


def test_bits_are_found_through_noise():
    def zeros(points):
        return (points == 0).sum(axis=1)

    def finds(seed):
        done = trial(noisy(zeros, 2, seed), 1500, BOOLEAN | {"size": 20}, seed=seed).straight()
        return truth(done, zeros) <= 1 and abs(done.result["value"] - truth(done, zeros)) < 1.5

    assert nearly_always(finds)


def test_a_lucky_draw_does_not_meet_the_target():
    missed = trial(noisy(), 0, said=True, stop={"target": -6, "evaluations": 600}).straight()
    met = trial(noisy(), 0, said=True, stop={"target": 3, "evaluations": 600}).straight()
    assert np.nanmin(missed.column("best_so_far")) < -6
    assert (missed.result["stop_reason"], met.result["stop_reason"]) == ("evaluations", "target")
    assert met.result["standard_error"] is not None


@pytest.mark.parametrize("variable", [REAL, BOOLEAN | {"size": 30}])
def test_a_noisy_run_continues_from_any_checkpoint(variable):
    straight = trial(noisy(), 400, variable).straight()
    assert straight.result["standard_error"] is not None
    assert_same(trial(noisy(), 400, variable).in_portions(100), straight)


def test_an_extension_sees_the_noise_in_what_it_knows():
    earlier = trial(noisy(), 1000).straight()
    known = Evaluated(earlier.candidates, noisy(seed=1)(earlier.candidates))
    later = trial(noisy(seed=2), 90, known=known).straight()
    assert later.result["value"] > known.outcomes.values.min() + 5
    assert truth(later) < 2


@pytest.mark.parametrize("schedule", ["rounds", "async"])
def test_bayesian_measures_its_models_best_point(schedule):
    done = trial(noisy(sigma=2), 50, said=True, algorithm="bayesian", schedule=schedule)
    result = (done.out_of_order(4) if schedule == "async" else done.straight()).result
    assert (done.candidates == done.problem.space.point(result["x"])).all(axis=1).sum() >= 1 + 5
    assert result["evaluations"] == 50
    assert truth(done) < 2
    assert abs(result["value"] - truth(done)) < 3
