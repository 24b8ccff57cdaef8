"""The sampler, through Optuna itself."""

import copy
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import optuna
import pytest
from optuna.distributions import FloatDistribution, IntDistribution

import skerry

Sampler = skerry.integrations.optuna.Sampler
QUICK = {"type": "ga", "population": 6}


def bowl(trial):
    return (trial.suggest_float("a", -5, 5) - 1) ** 2 + trial.suggest_float("b", -5, 5) ** 2


def mixed(trial):
    value = trial.suggest_float("rate", 1e-4, 1, log=True) + trial.suggest_int("n", 0, 9, step=3)
    value += trial.suggest_float("drop", 0.1, 0.7, step=0.1) + trial.suggest_int("one", 1, 1)
    if trial.suggest_categorical("kind", [None, "deep", 2.5]) == "deep":
        value -= trial.suggest_int("depth", 1, 64, log=True)
    if trial.number % 7 == 3:
        raise optuna.TrialPruned
    return float("nan") if trial.number % 7 == 5 else value


def study_of(objective, trials, sampler, n_jobs=1, **options):
    study = optuna.create_study(sampler=sampler, **options)
    study.optimize(objective, n_trials=trials, n_jobs=n_jobs)
    return study


def test_twenty_trials_come_far_closer_than_chance_would():
    study = study_of(lambda trial: -bowl(trial), 20, Sampler(seed=1), direction="maximize")
    assert study.best_value > -1e-2


def test_every_kind_of_parameter_and_of_ending_is_taken_and_a_seed_repeats_it(monkeypatch):
    drawn = []
    draw = Sampler.sample_independent
    monkeypatch.setattr(Sampler, "sample_independent", lambda *a: drawn.append(a[3]) or draw(*a))
    studies = [study_of(mixed, 60, Sampler(3, evaluations=20, algorithm=QUICK)) for _ in range(2)]
    first, second = ([trial.params for trial in study.trials] for study in studies)
    assert first == second
    assert sorted(drawn) == sorted(2 * ["rate", "n", "drop", "kind", "depth"])
    assert studies[0].best_params["kind"] == "deep"


def test_trials_from_elsewhere_are_learnt_from_and_not_repeated():
    def grid(trial):
        return trial.suggest_int("n", 0, 7)

    study = study_of(grid, 2, Sampler(1, algorithm="random"))
    for n in [*{*range(8)} - {trial.params["n"] for trial in study.trials}][:3]:
        study.enqueue_trial({"n": n})
    study.optimize(grid, n_trials=4)
    study.sampler = copy.deepcopy(study.sampler)
    study.optimize(grid, n_trials=4)
    assert sorted(trial.params["n"] for trial in study.trials[:8]) == [*range(8)]


def test_threads_and_several_objectives_work():
    def both(trial):
        return bowl(trial), trial.params["a"]

    sampler = Sampler(1, evaluations=16, algorithm={"type": "nsga2", "population": 8})
    study = study_of(both, 40, sampler, n_jobs=3, directions=["minimize", "maximize"])
    assert len({tuple(trial.values) for trial in study.trials}) == 40


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
def test_constraints_steer_the_search():
    def limited(trial):
        trial.set_constraint("least", 3 - trial.suggest_float("a", -5, 5))
        return trial.params["a"]

    study = study_of(limited, 60, Sampler(1, algorithm=QUICK))
    assert study.best_value == pytest.approx(3.1, abs=0.1)


def test_constraints_func_steers_it_too():
    sampler = Sampler(1, algorithm=QUICK, constraints_func=lambda trial: [3 - trial.params["a"]])
    study = study_of(lambda trial: trial.suggest_float("a", -5, 5), 60, sampler)
    assert study.best_value == pytest.approx(3.1, abs=0.1)


def points_of(*studies):
    return [tuple(trial.params.values()) for study in studies for trial in study.trials]


def on_a_grid(trial):
    return trial.suggest_int("a", 0, 5) + trial.suggest_int("b", 0, 5)


def work_on(storage, sampler):
    optuna.load_study(study_name="shared", storage=storage, sampler=sampler).optimize(on_a_grid, 10)


def test_processes_with_copies_of_one_sampler_repeat_no_trial(tmp_path):
    storage, sampler = f"sqlite:///{tmp_path}/study.db", Sampler(1, algorithm="random")
    study = study_of(on_a_grid, 1, sampler, study_name="shared", storage=storage)
    with ProcessPoolExecutor(3, get_context("forkserver")) as pool:
        [*pool.map(work_on, [storage] * 3, [sampler] * 3)]
    assert len({*points_of(study)}) == 31


@pytest.mark.parametrize("seed", [None, 1])
def test_copies_with_no_seed_or_a_new_one_search_differently(seed):
    copies = [copy.deepcopy(one) for one in [Sampler(seed, algorithm=QUICK)] * 3]
    for sampler in copies if seed else ():
        sampler.reseed_rng()
    assert len({*points_of(*(study_of(bowl, 5, sampler) for sampler in copies))}) == 15


@pytest.mark.parametrize("algorithm", ["auto", QUICK])
def test_more_trials_at_once_than_were_planned_are_all_new(algorithm):
    study = optuna.create_study(sampler=Sampler(1, evaluations=3, algorithm=algorithm))
    for _ in range(20):
        study.ask({"a": IntDistribution(0, 4), "b": IntDistribution(0, 4)})
    assert len({*points_of(study)}) == 20


def test_the_running_trials_of_other_samplers_are_kept_away_from():
    def waves(trial):
        a = trial.suggest_float("a", -5, 5)
        return abs(a % 2 - 1) + a * a / 20

    study = study_of(waves, 6, optuna.samplers.RandomSampler(1))
    asked = []
    for _ in range(4):
        study.sampler = Sampler(1, evaluations=20)
        asked.append(study.ask({"a": FloatDistribution(-5, 5)}).params["a"])
    assert min(abs(a - b) for a, b in itertools.combinations(asked, 2)) > 0.05


def test_a_second_study_of_the_same_name_is_searched_by_itself():
    sampler = Sampler(1, algorithm=QUICK)
    study_of(lambda trial: -bowl(trial), 12, sampler, study_name="again")
    second, fresh = (
        study_of(bowl, 16, one, study_name="again") for one in (sampler, copy.deepcopy(sampler))
    )
    assert points_of(second) == points_of(fresh)


@pytest.mark.parametrize(("low", "high", "best"), [(-5, 50, 30), (1, 1.01, 1.004), (20, 22, 21.3)])
def test_a_range_that_has_changed_is_searched(low, high, best):
    study = study_of(lambda trial: (trial.suggest_float("a", -5, 5) - best) ** 2, 4, Sampler(1))
    study.optimize(lambda trial: (trial.suggest_float("a", low, high) - best) ** 2, 14)
    assert study.best_params["a"] == pytest.approx(best, abs=(high - low) / 1000)


def test_a_fixed_parameter_does_not_pin_the_others():
    study = study_of(bowl, 3, Sampler(1, algorithm=QUICK))
    with pytest.warns(optuna.exceptions.ExperimentalWarning):
        study.sampler = optuna.samplers.PartialFixedSampler({"b": 0.5}, study.sampler)
    study.optimize(bowl, 8)
    assert len({*points_of(study)}) == 11


def test_numbers_beyond_the_steps_of_a_float_are_searched():
    def huge(trial):
        trial.suggest_float("fine", 0, 1, step=1e-15)
        trial.suggest_float("wide", 0, sys.float_info.max)
        return -trial.suggest_int("seed", 0, 2**63 - 1) / 2**63

    assert 0.999 * 2**63 < study_of(huge, 12, Sampler(1)).best_params["seed"] < 2**63


def test_an_algorithm_that_cannot_serve_is_refused_before_any_trial():
    with pytest.raises(skerry.SpecError, match="must be one of auto, "):
        Sampler(algorithm="baysian")
