"""What an island holds: its algorithm, its share of the budget, its best ever and its members."""

import math
from copy import copy
from typing import Any

import numpy as np

from skerry_engine.algorithms.base import Algorithm
from skerry_engine.analysis.front import Front
from skerry_engine.core.answers import Answers
from skerry_engine.core.arrays import Matrix
from skerry_engine.core.scores import VALUE, ranking
from skerry_engine.core.state import State, Stateful
from skerry_engine.recording.best import Best
from skerry_engine.recording.gaps import Gaps
from skerry_engine.recording.neighbours import Neighbours
from skerry_engine.recording.recorder import Recorder
from skerry_engine.recording.records import Population
from skerry_engine.recording.trace import Trace
from skerry_engine.spec.stop import Stop

UNLIMITED = 2**62
_MOST_FILMED_INDIVIDUALS = 1000


class IslandState(Stateful):
    saved = (
        "algorithm",
        "stream",
        "best",
        "trace",
        "recorder",
        "evaluations",
        "spared",
        "generation",
        "founded",
        "invalid",
        "last_invalid",
        "last_generation",
        "last_evaluation",
        "epoch_start",
        "generation_start",
        "loose",
        "pending",
        "answers",
        "recalled",
        "front",
        "neighbours",
        "gaps",
    )

    def __init__(
        self, number: int, algorithm: Algorithm[Any], recorder: Recorder, watched: Stop | None
    ) -> None:
        """An island that is its whole run is given the stop rules as `watched`, to halt at them."""
        self._watched = watched
        self.number = number
        self.algorithm = algorithm
        self.stream = algorithm.stream
        self.problem = algorithm.setting.problem
        target = watched.target if watched else None
        self.target = -math.inf if target is None else float(self.problem.signs[0]) * target
        """The minimised value at which it halts."""
        self._tolerance = self.problem.outline.tolerance
        self._columns = algorithm.setting.columns
        self.best = Best()
        self.trace = Trace()
        """The improvements of this epoch, against the island's own count of evaluations."""
        self.recorder = recorder
        self.evaluations = 0
        self.spared = 0
        """The steps that its evaluations did not take, if its algorithm stops them early."""
        self.generation = -1
        """The last complete generation."""
        self.founded = False
        """Whether the algorithm has a population."""
        self.invalid = self.last_invalid = 0
        """Invalid evaluations in the generation under way, and in the last complete one."""
        self.last_generation = self.last_evaluation = 0
        """This epoch ends at this generation or this evaluation, whichever comes first."""
        self.epoch_start = self.generation_start = 0
        self.loose: list[list[Matrix]] = []
        """Evaluated points and scores that belong to no population yet, or to none at all."""
        several = len(self.problem.signs) > 1
        self.front = (
            Front(self.problem.space.dimension, len(self.problem.signs)) if several else None
        )
        self.pending: Matrix | None = None
        """The round under way, whose first candidates may have their `answers`.

        A species keeps only its own columns: a thousand whole rounds would not fit in memory.
        """
        self.answers = Answers(self.problem.signs, self._tolerance)
        self.recalled: list[int] = []
        """The positions in that round of the answers that came from the archive."""
        self.neighbours = Neighbours(self.problem.outline)
        self.gaps = Gaps(self.problem)

    def restore(self, state: State) -> None:
        super().restore({"gaps": self.gaps.state(), "spared": 0} | state)  # 0.2.0 saved neither

    @property
    def spent(self) -> int:
        """The budget used: the steps of its evaluations, rounded up to whole evaluations."""
        return self.evaluations - self.spared // (self.problem.outline.steps or 1)

    @property
    def size(self) -> int:
        """The size of the population, or 0 before there is one."""
        return len(self.algorithm.members()[1]) if self.founded else 0

    @property
    def halts_at(self) -> int:
        """The generation after which the run has to look at its stop rules."""
        if self._watched is None:
            return self.last_generation
        patience = 0 if self.reached_target else self._watched.stall or UNLIMITED
        return min(self.last_generation, self.best.generation + patience)

    @property
    def reached_target(self) -> bool:
        best = self.algorithm.estimate if self.algorithm.noisy else self.best
        return best is not None and best.violation == 0 and best.value <= self.target

    @property
    def allowance(self) -> int:
        """What is left of its share of the budget."""
        return self.last_evaluation - self.evaluations

    @property
    def populated(self) -> bool:
        """Whether it has any answered candidate to show."""
        return bool(self.founded or self.loose or self.answers.count)

    @property
    def working(self) -> bool:
        return self.evaluations < self.last_evaluation and self.generation < self.halts_at

    @property
    def between_generations(self) -> bool:
        return self.founded and self.evaluations == self.generation_start

    def current(self) -> tuple[Matrix, Matrix]:
        """The points and scores that statistics describe. Something must have been evaluated.

        They are the members. Candidates of a round that was cut short compete for their places.
        """
        unfinished = self.unfinished()
        if unfinished is None:
            return self.algorithm.members()
        points, scores = unfinished
        if not self.founded:
            return points, scores
        members, member_scores = self.algorithm.members()
        points, scores = np.concatenate((members, points)), np.concatenate((member_scores, scores))
        best = ranking(scores)[: len(members) if len(self.problem.signs) == 1 else None]
        return points[best], scores[best]

    def whole_front(self) -> Front:
        """With several objectives: the front of all its answers, those of this generation too."""
        assert self.front is not None
        if not self.answers.count and not self.front.waiting:
            return self.front
        front = copy(self.front)
        if self.pending is not None and self.answers.count:
            front.offer(self.pending[: self.answers.count], self.answers.so_far()[0])
        if front.waiting:
            front.settle(self.size)
        return front

    def population(self, *, kept: bool = False) -> Population:
        """The members, each as it was evaluated; before there are any, the answered candidates."""
        algorithm, problem, columns = self.algorithm, self.problem, self._columns
        unfinished = None if self.founded else self.unfinished()
        points, scores = unfinished or algorithm.members()
        shown, partners = slice(_MOST_FILMED_INDIVIDUALS if kept else None), algorithm.partners
        if unfinished is not None and columns is not None:
            shown = slice(min(self.answers.count, shown.stop or self.answers.count))
            partners = algorithm.pending_partners(shown)
        population = Population(
            self.number,
            max(self.generation, 0),
            kept,
            points[shown].copy(),
            scores[shown, VALUE:] * problem.signs,
            columns,
            partners if partners is None or len(partners) == 1 else partners[shown],
        )
        if problem.repair is not None and (unfinished is None or columns is not None):
            population.points = problem.repair(population.whole_points())
            population.columns = population.partners = None
        return population

    def unfinished(self) -> tuple[Matrix, Matrix] | None:
        """The points and scores of answered candidates that no population reflects."""
        rounds = []
        if self.pending is not None and self.answers.count:
            rounds.append([self.pending[: self.answers.count], self.answers.so_far()[0]])
        rounds += self.loose
        if not rounds:
            return None
        return np.concatenate([r[0] for r in rounds]), np.concatenate([r[1] for r in rounds])
