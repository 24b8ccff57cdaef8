"""The best candidate that was really evaluated."""

import math

from skerry_engine.core.arrays import Vector
from skerry_engine.core.state import Stateful


class Best(Stateful):
    saved = ("key", "violation", "value", "point", "evaluation", "generation")

    def __init__(self) -> None:
        self.key = self.violation = math.inf
        self.value = math.nan
        self.point: Vector | None = None
        self.evaluation = self.generation = 0

    def replace(self, score: list[float], point: Vector, evaluation: int, generation: int) -> None:
        self.key, self.violation, self.value = score[:3]
        self.point = point.copy()
        self.evaluation, self.generation = evaluation, generation
