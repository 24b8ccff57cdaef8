"""The answers to a round's candidates, which may arrive in portions."""

from typing import Any

from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import score
from skerry_engine.core.state import Stateful


class Answers(Stateful):
    saved = ("count", "starts", "portions")

    def __init__(self, signs: Vector, tolerance: float = 0.0) -> None:
        self._signs, self._tolerance = signs, tolerance
        self.count = 0
        self.starts: list[int] = []
        self.portions: list[list[Any]] = []

    def add(
        self, start: int, scores: Matrix, outcomes: Outcomes, size: int
    ) -> tuple[Matrix, Outcomes] | None:
        """Take the answers from position `start` on. With the last of `size`, give all of them."""
        if len(scores) == size:
            return scores, outcomes
        self.count += len(scores)
        self.starts.append(start)
        self.portions.append(outcomes.parts())
        if self.count < size:
            return None
        complete = self.so_far()
        self.count, self.starts, self.portions = 0, [], []
        return complete

    def so_far(self) -> tuple[Matrix, Outcomes]:
        """In the order of their candidates."""
        order = sorted(range(len(self.starts)), key=self.starts.__getitem__)
        outcomes = Outcomes.join([Outcomes(*self.portions[at]) for at in order])
        return score(outcomes, self._signs, self._tolerance)[0], outcomes
