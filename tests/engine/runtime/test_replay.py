"""Rounds that are played from tapes have the bits of ask and tell."""

import math

import numpy as np
import pytest

from skerry_engine.core.state import decode, encode
from skerry_engine.problems.problem import build_problem
from skerry_engine.runtime import replay
from skerry_engine.runtime.run import Run
from skerry_engine.spec import parse_spec
from skerry_engine.spec.algorithm import ALGORITHMS
from tests.support.trials import PROBLEMS, Trial, assert_same

CLASSICS = [
    *("ga", "standard_ga", "binary_ga", "real_ga", "uniform_ga", "ccga1", "crowding", "pfga"),
    *("truncation_binary", "truncation_real", "modular_ga", "de", "lshade", "pso", "tlbo"),
    {"type": "abc", "limit": 3},
    {"type": "de", "strategy": "best/1/bin"},
    {"type": "ccga1", "coding": "real", "every": 3},
    {"type": "crowding", "replacement": "probabilistic", "coding": "gray"},
    {"type": "crowding", "replacement": "restricted_tournament", "coding": "real"},
    {"crossover": "mixed", "mutation": "mixed"},
    {"selection": "roulette", "crossover": "blx", "mutation": "gaussian"},
    {"selection": {"type": "kept", "weights": "cost"}, "crossover": "simplex"},
    {"selection": {"type": "kept", "weights": "magnitude"}, "mutation": "counted"},
]
SLOW_SPECIES = {
    "type": "ccga1",
    "population": 4,
    "coding": "real",
    "mutation": {"type": "gaussian", "sigma": 1e-6},
}
SITUATIONS = {
    "holes": {"record_every": 7},
    "constrained": {"islands": {"count": 2, "every": 9}},
    "flat": {},
    "one_real": {"stop": {"evaluations": 1503, "stall": 12}},
    "reals": {"stop": {"evaluations": 1503, "target": 1e-3}},
}


def trial_of(algorithm, problem="reals", **fields):
    algorithm = {"type": algorithm} if isinstance(algorithm, str) else {"type": "ga"} | algorithm
    if not next(one for one in ALGORITHMS if one.entry_name() == algorithm["type"]).takes_islands:
        fields.pop("islands", None)
    return Trial.on(problem, algorithm | {"population": 11}, 1503, **fields)


@pytest.fixture
def unplayed(monkeypatch):
    def finish(trial):
        with monkeypatch.context() as patch:
            patch.setattr(replay, "_ROUNDS_BEFORE", math.inf)
            return trial.straight()

    return finish


@pytest.mark.parametrize("algorithm", CLASSICS, ids=str)
def test_a_replay_has_the_bits_of_ask_and_tell(algorithm, unplayed, monkeypatch):
    plays = []
    monkeypatch.setattr(
        replay, "play", lambda tape, play=replay.play: plays.append(1) or play(tape)
    )
    for problem, fields in SITUATIONS.items():
        plays.clear()
        played = trial_of(algorithm, problem, **fields).straight()
        plain = unplayed(trial_of(algorithm, problem, **fields))
        assert_same(played, plain)
        assert played.candidates.tobytes() == plain.candidates.tobytes()
        for ours, theirs in zip(played.populations, plain.populations, strict=True):
            assert ours.whole_points().tobytes() == theirs.whole_points().tobytes()
        assert len(plays) >= len(plain.rounds) - 10 * len(plain.run.islands)


@pytest.mark.parametrize("algorithm", CLASSICS, ids=str)
def test_a_replay_goes_on_after_an_exception_in_memory_or_from_a_checkpoint(algorithm, unplayed):
    trial, calls = trial_of(algorithm), iter(range(1, 10**6))

    def failing(points):
        if next(calls) % 23 == 0:
            raise KeyboardInterrupt
        return PROBLEMS["reals"][1](points)

    trial.objective, reload = failing, False
    while not trial.run.finished:
        try:
            trial.run.advance(math.inf)
        except KeyboardInterrupt:
            trial.run, reload = trial._reloaded(trial.run) if reload else trial.run, not reload
    assert_same(trial.straight(), unplayed(trial_of(algorithm)))


def test_species_go_on_from_the_checkpoints_of_0_2_0():
    trial = trial_of("ccga1")
    for _ in range(9):
        trial.run.advance(0)
    state = decode(trial.run.save())
    for _, island in state["islands"]:
        del island["algorithm"]["contribution"]
        selection = island["algorithm"]["selection"]
        selection["worst"] = selection["worst"].tolist()
    trial.run = Run.load(trial.spec, trial.problem, encode(state))
    assert trial.straight().result["x"] == trial_of("ccga1").straight().result["x"]


@pytest.mark.parametrize(
    ("algorithm", "fields"),
    [
        ("ga", {"stop": {"evaluations": 4003, "target": 0.01}, "record_every": 7}),
        ("tlbo", {"stop": {"evaluations": 4003, "stall": 9}}),
        ("lshade", {"islands": {"count": 2, "every": 40}}),
        ("modular_ga", {"stop": {"evaluations": 4003, "seconds": 1000}}),
        ("ccga1", {}),
        # It improves in most generations, so that its trace is thinned.
        ("ccga1", {"algorithm": SLOW_SPECIES}),
        ("ccga1", {"stop": {"generations": 150}, "record_every": 4}),
        ("nsga2", {"problem": {"type": "benchmark", "name": "zdt1", "dimension": 4}}),
    ],
    ids=str,
)
def test_a_compiled_objective_is_played_with_the_rest(algorithm, fields, monkeypatch):
    def finish():
        problem = {"type": "benchmark", "name": "rastrigin", "dimension": 4}
        raw = {"problem": problem, "algorithm": {"type": algorithm, "population": 8}, "seed": 0}
        spec = parse_spec(raw | {"stop": {"evaluations": 9003}} | fields)
        run = Run(spec, build_problem(spec.problem), 0)
        while not run.finished:
            run.advance(60)
        records = run.drain()
        members = [one.whole_points() for one in records.populations]
        return run.result(), run.epoch, run.trace(), records.generations, members

    played = finish()
    monkeypatch.setattr(replay, "_ROUNDS_BEFORE", math.inf)
    np.testing.assert_equal(played, finish())
