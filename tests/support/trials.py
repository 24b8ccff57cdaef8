"""Small problems of every kind, and runs on them that remember all that was evaluated."""

import math
from itertools import cycle

import numpy as np

import tests.support.objectives.strategies  # noqa: F401 - registers the class
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.problems.problem import build_problem
from skerry_engine.recording.records import GENERATION_COLUMNS
from skerry_engine.runtime.run import Run
from skerry_engine.spec import parse_spec

REAL = {"name": "x", "min": -3, "max": 5, "size": 3}
LOG = {"name": "rate", "min": 1e-3, "max": 10, "scale": "log"}
CONSTANT = {"name": "fixed", "min": 1, "max": 1}
INTEGER = {"name": "n", "type": "integer", "min": -2, "max": 7, "size": 2}
BOOLEAN = {"name": "on", "type": "boolean"}
CHOICE = {"name": "metal", "type": "choice", "values": ["tin", "zinc", "lead"]}
PERMUTATION = {"name": "order", "type": "permutation", "size": 6}
STEPPED = {"name": "drop", "min": [-0.35, 0], "max": [1, 2], "step": 0.1}
LOG_INTEGER = {"name": "trees", "type": "integer", "min": 1, "max": 500, "scale": "log"}
SUBSET = {"name": "held", "type": "subset", "size": 9, "count": 3}


def external(*variables, **fields):
    return {"type": "external", "variables": list(variables), **fields}


def plain(entry):
    """The shortest spec of an algorithm in the catalogue."""
    name = entry.entry_name()
    return {"type": name} | ({"name": "jitter"} if name == "python" else {})


def cities(count, seed=0):
    return {"type": "tsp", "cities": np.random.default_rng(seed).random((count, 2)).tolist()}


def bowl(points):
    """Lowest at another place in each column, so that the order of a permutation matters."""
    return ((points - (0.3 + np.arange(points.shape[1]) % 3)) ** 2).sum(axis=1)


def _plain(points):
    return Outcomes(bowl(points))


def _with_holes(points):
    values = np.where(points[:, 0] < 0, math.nan, bowl(points))
    return Outcomes(np.where(points[:, 1] > 4, -math.inf, values))


def _constrained(points):
    return Outcomes(bowl(points), np.column_stack((2 - points[:, 0], points[:, 1] - 1)))


def _on_a_curve(points):
    return Outcomes(bowl(points), equalities=np.exp(points[:, :1] / 3) - points[:, 1:2])


def _front_on_a_curve(points):
    return Outcomes(_two_objectives(points).values, equalities=_on_a_curve(points).equalities)


def _fit(points):
    residuals = np.sin(points) - points / 9
    return Outcomes(np.square(residuals).sum(axis=1), residuals=residuals)


def _huge(points):
    return Outcomes(np.where(points[:, 0] < 1, -1e305, 1e305) * bowl(points))


def _two_objectives(points):
    return Outcomes(np.column_stack((bowl(points), bowl(points - 1))))


_TWO_GOALS = ["minimize", "minimize"]

PROBLEMS = {
    "reals": (external(REAL), _plain),
    "one_real": (external(REAL | {"size": 1}), _plain),
    "log_and_constant": (external(LOG, CONSTANT, REAL), _plain),
    "only_constants": (external(CONSTANT), _plain),
    "reals_and_integers": (external(REAL, INTEGER, BOOLEAN), _plain),
    "bits": (external(INTEGER | {"min": 0, "max": 1, "size": 20}), _plain),
    "choices": (external(CHOICE | {"size": 4}), _plain),
    "permutation": (external(PERMUTATION), _plain),
    "mixed": (external(CHOICE, PERMUTATION, LOG, CONSTANT, INTEGER, BOOLEAN), _plain),
    "stepped_and_conditional": (
        external(STEPPED, LOG_INTEGER | {"when": {"on": [True]}}, BOOLEAN),
        _plain,
    ),
    "subset": (external(SUBSET, LOG), _plain),
    "holes": (external(REAL), _with_holes),
    "constrained": (external(REAL, constraints=2), _constrained),
    "equality": (external(REAL, INTEGER, equalities=1), _on_a_curve),
    "residuals": (external(REAL, residuals=3), _fit),
    "flat": (external(REAL), lambda points: Outcomes(np.zeros(len(points)))),
    "huge_values": (external(REAL), _huge),
    "tour": (cities(32), None),
    "two_objectives": (external(REAL, goal=_TWO_GOALS), _two_objectives),
    "front_on_an_equality": (external(REAL, goal=_TWO_GOALS, equalities=1), _front_on_a_curve),
    "two_objectives_mixed": (external(INTEGER, PERMUTATION, LOG, goal=_TWO_GOALS), _two_objectives),
}
"""By name: the spec of a problem, and its objective unless it is built in."""


class Trial:
    """Run 0 of a spec. Each way of driving it returns the trial, finished."""

    seed = 0
    """Of a spec that names none."""

    def __init__(self, raw, objective=None, known=None):
        self.spec = parse_spec({"seed": self.seed} | raw)
        self.problem = build_problem(self.spec.problem)
        self.objective = objective or self.problem.evaluate
        self.problem.evaluate = self._evaluate
        self.problem.known = lambda run: known
        self.run = Run(self.spec, self.problem, 0)
        self._archive = {}
        self.rounds = []
        self.populations = []
        self._rows = []

    @classmethod
    def on(cls, problem, algorithm, evaluations=400, **fields):
        raw, objective = PROBLEMS[problem]
        spec = {"problem": raw, "algorithm": algorithm, "stop": {"evaluations": evaluations}}
        return cls(spec | fields, objective)

    def straight(self):
        while not self.run.finished:
            self.run.advance(math.inf)
        self._drain(self.run)
        return self

    def round_by_round(self):
        while not self.run.finished:
            self.run.advance(0)
            self._drain(self.run)
        return self

    def in_portions(self, *sizes):
        """With a checkpoint between each ask and its tell, and another after the tell."""
        portions = cycle(sizes)
        while batches := self.run.ask():
            batch, size = batches[-1], next(portions)
            self.run = self._reloaded(self.run)
            self.run.tell(batch.key, self._evaluate(batch.points[:size]))
            self.run = self._reloaded(self.run)
        self._drain(self.run)
        return self

    def out_of_order(self, evaluators, seed=0, reload=False):
        """Under the schedule async: any of the candidates under way may be the next answer."""
        chance, self.widths = np.random.default_rng(seed), []
        while True:
            self.run.schedule.evaluators = evaluators
            if not (batches := self.run.ask()):
                self._drain(self.run)
                return self
            self.widths.append(len(batches))
            batch = batches[chance.integers(min(len(batches), evaluators))]
            self.run.tell(batch.key, self._evaluate(batch.points))
            self.run = self._reloaded(self.run) if reload else self.run

    def in_shards(self, count):
        if self.run.schedule.archive is not None:
            assert self.run.most_shards == 1
            return self.in_portions(1000)
        while not self.run.finished:
            returned = []
            for checkpoint in self.run.split(count):
                shard = Run.load(self.spec, self.problem, checkpoint)
                shard.advance(math.inf)
                self._drain(shard)
                returned.append(shard.save())
            self._drain(self.run)
            self.run = Run.load(self.spec, self.problem, self.run.save(), returned[::-1])
            self.run = self._reloaded(self.run)
        return self

    @property
    def result(self):
        return self.run.result()

    @property
    def candidates(self):
        return np.concatenate(self.rounds)

    @property
    def rows(self):
        """In order of island and generation."""
        rows = np.concatenate(self._rows)
        return rows[np.lexsort((rows[:, 1], rows[:, 0]))]

    def column(self, name):
        return self.rows[:, GENERATION_COLUMNS.index(name)]

    def _evaluate(self, points):
        self.rounds.append(points.copy())
        return self.objective(points)

    def _drain(self, run):
        records = run.drain()
        self._rows.append(records.generations)
        self.populations += [one for one in records.populations if not one.kept]

    def _reloaded(self, run):
        self._drain(run)
        loaded = Run.load(self.spec, self.problem, run.save())
        if run.schedule.archive is not None:
            stored = self._archive
            stored |= run.schedule.archive.drain()
            loaded.schedule.archive.stored = lambda keys: {
                k: stored[k] for k in keys if k in stored
            }
        return loaded


def assert_legal(space, points):
    assert ((space.low <= points) & (points <= space.high)).all()
    whole = points[:, ~space.columns_of("real")]
    assert (whole == np.rint(whole)).all()
    assert space.canonical(points).tobytes() == points.tobytes()
    for block in space.permutations:
        assert (np.sort(points[:, block]) == np.arange(block.stop - block.start)).all()


def assert_same(trial, other):
    assert trial.result == other.result
    np.testing.assert_array_equal(trial.rows, other.rows)
    np.testing.assert_array_equal(trial.run.trace(), other.run.trace())
