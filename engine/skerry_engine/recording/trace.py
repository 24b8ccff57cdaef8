"""The best value against the evaluations spent, in a size that grows with their logarithm."""

import math

import numpy as np

from skerry_engine.core.arrays import Matrix
from skerry_engine.core.state import Stateful

# Of the improvements that lie within 0.8% of each other in evaluations, the last one stays.
_STEPS_PER_LOG = 128


class Trace(Stateful):
    saved = ("evaluations", "values")

    def __init__(self, *, thins: bool = True) -> None:
        self._thins = thins
        self.evaluations: list[int] = []
        self.values: list[float] = []

    @property
    def best(self) -> float:
        return self.values[-1] if self.values else math.inf

    def note(self, evaluations: int, value: float) -> bool:
        """Keep a minimised value if it is an improvement, and say whether it is."""
        if not value < self.best:
            return False
        may_thin = self._thins and len(self.values) > 1
        if may_thin and _step(evaluations) == _step(self.evaluations[-1]):
            del self.evaluations[-1], self.values[-1]
        self.evaluations.append(evaluations)
        self.values.append(value)
        return True

    def correct(self, evaluations: int, value: float) -> None:
        """Under noise, end with the mean of fresh repeats, and drop the luckier values."""
        while self.values and self.best <= value:
            del self.evaluations[-1], self.values[-1]
        self.note(evaluations, value)

    def rows(self, sign: float) -> Matrix:
        return np.column_stack((self.evaluations, sign * np.array(self.values) + 0.0))


def _step(evaluations: int) -> int:
    return int(math.log(evaluations) * _STEPS_PER_LOG)
