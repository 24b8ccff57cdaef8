"""The joint front's hypervolume, or without a `reference` the fronts to measure it from later."""

import math

import numpy as np

from skerry_engine.analysis.history import mark_before, with_front
from skerry_engine.analysis.hypervolume import Reference
from skerry_engine.core.arrays import Matrix
from skerry_engine.core.scores import VALUE, feasible
from skerry_engine.core.state import Stateful
from skerry_engine.problems.problem import Problem


class FrontRecord(Stateful):
    saved = ("history", "best")

    def __init__(self, problem: Problem) -> None:
        self._signs = signs = problem.signs
        given = problem.outline.reference
        self.reference = None if given is None else Reference(np.array(given, float), signs)
        self.history = np.empty((0, 1 + len(signs)))
        self.best: Matrix = np.empty((0, len(signs)))
        """The values of the front that a later one must beat to count as a gain."""
        self._last = b"", math.nan
        """The last front that was measured, and its volume: a row and the trace both need it."""

    @property
    def history(self) -> Matrix:
        """Kept only without a `reference`. A front is entered late, as most are replaced."""
        self._enter_latest()
        return self._history

    @history.setter
    def history(self, history: Matrix) -> None:
        self._history = history
        self._latest: tuple[int, Matrix] | None = None

    def values(self, scores: Matrix) -> Matrix:
        """Of the feasible members, in the user's own sign."""
        values: Matrix = scores[feasible(scores), VALUE:] * self._signs + 0.0
        return values

    def volume(self, scores: Matrix) -> float:
        """From the given `reference`. NaN without one, and while nothing is feasible."""
        if self.reference is None or not len(values := self.values(scores)):
            return math.nan
        if (key := values.tobytes()) != self._last[0]:
            self._last = key, self.reference.volume(values).value
        return self._last[1]

    def note(self, evaluations: int, scores: Matrix) -> None:
        if self.reference is None:
            if self._latest and mark_before(self._latest[0]) != mark_before(evaluations):
                self._enter_latest()
            self._latest = evaluations, scores

    def _enter_latest(self) -> None:
        if self._latest is not None:
            self.history = with_front(self._history, self._latest[0], self.values(self._latest[1]))

    def gains(self, scores: Matrix) -> bool:
        """Whether the front has grown. The reference moves with it, to see gains in any place."""
        values = self.values(scores)
        point = Reference.beyond([self.best, values], self._signs)
        if point is None or point.volume(values).value <= point.volume(self.best).value:
            return False
        self.best = values
        return True
