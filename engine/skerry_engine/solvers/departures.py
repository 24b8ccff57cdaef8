"""Where local searches start: anywhere, or a hop away from the best point."""

import math
from typing import ClassVar

import numpy as np

from skerry_engine.arrays import Vector
from skerry_engine.solvers.base import Arena
from skerry_engine.state import Stateful


class Anywhere(Stateful):
    hops: ClassVar[bool] = False
    polishes: ClassVar[bool] = False
    """Whether a new best point that another solver found is first a start itself."""

    def __init__(self, arena: Arena) -> None:
        self.arena = arena
        self.stream = arena.stream

    def start(self) -> Vector:
        return self.stream.uniform(self.arena.dimension)

    def report(self, returned: bool) -> None:
        """Hear whether a search that has ended fell back to the best point."""


class Redrawn(Anywhere):
    """The best point with a few variables drawn anew: mostly one, sometimes many."""

    hops = True

    def start(self) -> Vector:
        start, count = self.arena.best.copy(), 1 - int(math.log2(1 - self.stream.chance()))
        start[self.stream.integers(len(start), count)] = self.stream.uniform(count)
        return start


class Nearby(Anywhere):
    """A jump in any direction, about as far as the next basins lie."""

    hops = polishes = True
    saved = ("reach",)

    def __init__(self, arena: Arena) -> None:
        super().__init__(arena)
        self.reach = 0.05

    def start(self) -> Vector:
        jump = self.stream.normal(self.arena.dimension + 1)
        length, jump = self.reach * math.exp(0.2 * jump[0]), jump[1:]
        start = self.arena.best + length / math.sqrt(jump @ jump) * jump
        mirrored: Vector = np.abs(start - 2 * np.rint(start / 2))
        return mirrored

    def report(self, returned: bool) -> None:
        self.reach = min(max(self.reach * (1.17 if returned else 0.97), 1e-4), 1.0)
