"""A solver's place in a portfolio, and the share of the evaluations that it has earned."""

import math
from collections.abc import Sequence

import numpy as np

from skerry_engine.arrays import Vector
from skerry_engine.solvers.base import Portions, Solver
from skerry_engine.state import Stateful

_SHARE_BY_RANK = (1.0, 0.3, 0.15, 0.08)
_SAME_BASIN = 0.01
_STREAK_DISCOUNT = 8.0


class Lane(Stateful):
    """The lane whose clock is earliest goes next. A larger share makes its clock run slower."""

    saved = ("solver", "portions", "clock", "share", "spent", "idle", "streak", "record", "place")

    def __init__(
        self,
        solver: Solver,
        *,
        weight: float,
        delay: float,
        stamina: float = math.inf,
        follows: bool = False,
    ) -> None:
        """`delay` and `stamina` count evaluations for each variable."""
        self.solver = solver
        self.portions = Portions()
        self._weight = weight
        self._stamina = stamina * solver.arena.dimension
        """After so many evaluations with no new record, its share is halved."""
        self._follows = follows
        """Whether it starts from the best point, so that merely matching that is no merit."""
        self.clock = delay * solver.arena.dimension
        self.share = weight
        self.spent = self.idle = 0
        self.streak = 0
        """For how many more steps it counts as improving the best point."""
        self.record = math.inf
        self.place: Vector = np.empty(0)
        """Where it made its record."""

    def charge(self, count: int) -> None:
        self.spent += count
        self.idle += count
        self.clock += count / (self._weight * _STREAK_DISCOUNT if self.streak else self.share)

    def claim(self, key: float, candidate: Vector, leads: bool, lanes: Sequence["Lane"]) -> None:
        """Take note of its best candidate in a round, which `leads` if none was ever better."""
        if leads:
            self.streak = 4
        if key >= self.record:
            return
        if self._follows and (
            not leads or any(other.holds(candidate) for other in lanes if other is not self)
        ):
            return
        if not self.holds(candidate):
            self.idle = 0
        self.record, self.place = key, candidate.copy()

    def holds(self, candidate: Vector) -> bool:
        return len(self.place) > 0 and np.abs(self.place - candidate).max() < _SAME_BASIN

    def rank_among(self, lanes: Sequence["Lane"]) -> None:
        ahead = sum(other.record < self.record and not self.holds(other.place) for other in lanes)
        merit = _SHARE_BY_RANK[min(ahead, len(_SHARE_BY_RANK) - 1)]
        self.share = self._weight * merit / (1 + self.idle / self._stamina)
