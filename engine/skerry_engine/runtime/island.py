"""One population at work: asking its algorithm, counting the answers, and telling them."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from skerry_engine.core.arrays import Mask, Matrix, Vector
from skerry_engine.core.blas import one_thread
from skerry_engine.core.curves import spared, stopped
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY, score, valid
from skerry_engine.recording.records import join_partners
from skerry_engine.recording.trace import Trace
from skerry_engine.runtime.island_state import UNLIMITED, IslandState

_Answer = TypeVar("_Answer")


class Island(IslandState):
    def begin_epoch(self, last_generation: int, share: int) -> None:
        self.last_generation, self.last_evaluation = last_generation, self.evaluations + share
        self.epoch_start = self.evaluations
        if self.trace.values:
            self.trace = Trace()

    def resume(self, generation: int, evaluations: int) -> None:
        """Count on from an earlier history. The first population is the generation after it."""
        self.generation = self.recorder.recorded = generation
        self.evaluations = self.generation_start = self.epoch_start = evaluations

    def refund(self, steps: int) -> None:
        """Give back steps that were not taken.

        Each candidate reserves a whole evaluation, so the budget holds even if no limit is applied.
        """
        if self.algorithm.setting.stops_early:
            before = self.spent
            self.spared += steps
            self.last_evaluation += before - self.spent

    def ask(self) -> Matrix:
        """The candidates of this round that have no answer yet and fit into the share."""
        return self.unanswered(self.allowance)

    def unanswered(self, most: int = UNLIMITED) -> Matrix:
        points, done = self.pending, self.answers.count
        if points is None:
            points = self._proposed(self.algorithm.ask)
            if self._columns is None and not self.algorithm.repairs:
                points = self.problem.repaired(points)
            self.pending = points
        if done or most < len(points) or self._columns is not None:
            return self._candidates(slice(done, done + most))
        return points

    def repeats(self) -> Mask:
        """Which of the unanswered candidates the algorithm wants evaluated even if it is known."""
        assert self.pending is not None
        return np.broadcast_to(self.algorithm.repeats, len(self.pending))[self.answers.count :]

    def _candidates(self, rows: slice) -> Matrix:
        assert self.pending is not None
        if self._columns is None:
            return self.pending[rows]
        partners = self.algorithm.pending_partners(rows)
        return self.problem.repaired(join_partners(self.pending[rows], self._columns, partners))

    def tell(self, outcomes: Outcomes, paid: Mask | None = None) -> None:
        """Answer the first candidates of the last ask. Those that are not `paid` cost no budget."""
        assert self.pending is not None, "a tell follows an ask"
        points, start = self.pending, self.answers.count
        if paid is not None:
            self.recalled += (start + np.flatnonzero(~paid)).tolist()
        answers = self.answers.add(start, self._count(outcomes, None, paid), outcomes, len(points))
        if answers is not None:
            self.pending = None
            self._learn(points, answers[0], self.algorithm.tell, *answers)

    def propose(self, ticket: int) -> Vector:
        point = self._proposed(self.algorithm.propose, ticket)
        ruled: Vector = self.problem.space.ruled(point[np.newaxis])[0]
        return ruled

    def observe(self, ticket: int, point: Vector, outcomes: Outcomes, *, paid: bool) -> None:
        self.recalled = [] if paid else [0]
        scores = self._count(outcomes, point[np.newaxis], np.array([paid]))
        self._learn(
            point[np.newaxis], scores, self.algorithm.observe, ticket, point, scores, outcomes
        )

    def absorb(self, points: Matrix, outcomes: Outcomes, *, paid: bool = True) -> None:
        """Take evaluations that the algorithm did not propose.

        One outside the bounds, between steps or against a rule only teaches a model: it is never
        the best, nor on the front.
        """
        inside = self.problem.space.holds(points)
        if not inside.all():
            others = outcomes[~inside]
            scores = score(others, self.problem.signs, self._tolerance)[0]
            self._call(self.algorithm.recall_outside, points[~inside], scores, others)
            self.evaluations += len(others) if paid else 0
            points, outcomes = points[inside], outcomes[inside]
        if not len(points):
            return
        scores = self._count(outcomes, points, np.full(len(points), paid))
        self.note_best()
        self._call(self.algorithm.recall, points, scores, outcomes)
        if self.front:
            self.front.offer(points, scores)
            if not paid:
                self.front.settle(len(self.algorithm.setting.starts))

    def credit(self, points: Matrix, outcomes: Outcomes) -> None:
        """As the run ends, count answers that came out of order. The algorithm never sees them."""
        own = points if self._columns is None else points.take(self._columns, 1)
        self.loose.append([own, scores := self._count(outcomes, points)])
        if self.front:
            self.front.offer(points, scores)

    def note_best(self) -> None:
        if self.best.violation == 0.0 and self.best.evaluation > self.epoch_start:
            self.trace.note(self.best.evaluation, self.best.value)

    def finish(self) -> None:
        """Give the last generation its row, also where the run ended inside it."""
        if self.evaluations > self.generation_start:
            self._end_generation()
        self.recorder.close(self)

    def _call(self, method: Callable[..., _Answer], *arguments: object) -> _Answer:
        if not self.algorithm.uses_blas:
            return method(*arguments)
        with one_thread():
            return method(*arguments)

    def _proposed(self, method: Callable[..., _Answer], *arguments: object) -> _Answer:
        if self.algorithm.setting.stops_early:
            self.algorithm.heed(self.evaluations - self.spared / self.problem.outline.steps)
        return self._call(method, *arguments)

    def _learn(
        self, points: Matrix, scores: Matrix, method: Callable[..., bool], *arguments: object
    ) -> None:
        """Hand answers to the algorithm, and end the generation if they complete it."""
        self.note_best()
        if self.front:
            self.front.offer(points, scores)
        if self.recalled or len(self.algorithm.recalled):
            self.algorithm.recalled, self.recalled = np.array(self.recalled, np.int64), []
        if self._call(method, *arguments):
            if not self.founded:
                self.founded, self.loose = True, []
            self._end_generation()
        elif not self.founded:
            self.loose.append([points.copy(), scores.copy()])
        if self.best.point is None and self.gaps.certain:
            self.last_evaluation = self.evaluations  # so the run looks at its stop rules now

    def _count(
        self, outcomes: Outcomes, points: Matrix | None = None, paid: Mask | None = None
    ) -> Matrix:
        scores, best, invalid = score(outcomes, self.problem.signs, self._tolerance)
        spent, until_best = len(scores), best + 1
        if paid is not None:
            spent, until_best = int(paid.sum()), int(paid[:until_best].sum())
            invalid = int((paid & ~valid(scores)).sum())
        if scores.item(best, KEY) < self.best.key:
            row = slice(self.answers.count + best, self.answers.count + best + 1)
            point = self._candidates(row)[0] if points is None else points[best]
            found_at = self.evaluations + until_best
            self.best.replace(scores[best].tolist(), point, found_at, self.generation + 1)
        if self.neighbours.wanted or self.best.point is None:
            rows = slice(self.answers.count, self.answers.count + len(scores))
            evaluated = self._candidates(rows) if points is None else points
            if self.neighbours.wanted:
                self.neighbours.add(evaluated, scores[:, KEY], outcomes)
            if self.best.point is None:
                # Known values do not count: they may be from before the data was mended.
                for at in range(len(scores)) if paid is None else np.flatnonzero(paid).tolist():
                    self.gaps.add(evaluated[at : at + 1], outcomes[at : at + 1].residuals)
        self.evaluations += spent
        self.invalid += invalid
        if steps := self.problem.outline.steps:
            counted = outcomes if paid is None else outcomes[paid]
            self.invalid -= int(stopped(counted, steps).sum())
            self.refund(int(spared(counted, steps).sum()))
        return scores

    def _end_generation(self) -> None:
        self.generation += 1
        self.generation_start = self.evaluations
        self.last_invalid, self.invalid = self.invalid, 0
        self.record_generation()

    def record_generation(self) -> None:
        if self.front:
            self.front.settle(self.size)
        self.recorder.add(self)
