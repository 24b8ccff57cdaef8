"""Start points for local searches: at random, or near the best point as in basin hopping."""

import math
from statistics import median_high
from typing import ClassVar

import numpy as np

from skerry_engine.algorithms.solver import Context
from skerry_engine.core.arrays import Mask, Vector
from skerry_engine.core.scores import INFEASIBLE
from skerry_engine.core.state import Stateful

_GOLDEN_STEP = (math.sqrt(5) - 1) / 2
_ONE_MORE = 0.35
"""The chance that another variable is drawn anew, and after that another."""
_FULL_SCALE = 0.6
_EXCHANGING = 0.15
_TIE, _GAPS_KEPT = 0.01, 15
"""An optimum ties with the best if it is behind by this share of what the latest ones usually are.
A share of the value itself would depend on a constant that is added to the objective."""


class RandomStarts(Stateful):
    hops: ClassVar[bool] = False
    """Whether a start is a hop from the best point, to which the search may fall back."""
    polishes: ClassVar[bool] = False
    """Whether a new best point that another solver found is first a start itself."""

    def __init__(self, context: Context, unscaled: Mask | None = None) -> None:
        """`unscaled` are variables whose size may be far below their range's, as in a fit."""
        self.context = context
        self.stream = context.setting.stream
        self._unscaled = unscaled

    @property
    def owed(self) -> bool:
        """Whether the search under way is one that must be made before the budget ends."""
        return False

    def start(self) -> Vector:
        return self._at_any_scale(self.stream.uniform(self.context.dimension))

    def report(self, end: Vector, key: float, *, returned: bool) -> None:
        """Hear where a hop's search has ended, and whether it fell back to the best point."""

    def _at_any_scale(self, start: Vector) -> Vector:
        """Often, move the unscaled variables up to a thousand times nearer to 0."""
        if self._unscaled is None or self.stream.chance() < _FULL_SCALE:
            return start
        zeros = self.context.cube.origin.clip(0.0, 1.0)
        shrinks = 0.001 ** (math.sqrt(self.stream.chance()) * self.stream.uniform(len(start)))
        return np.where(self._unscaled, zeros + (start - zeros) * shrinks, start)


class RedrawnStarts(RandomStarts):
    """The best point with a few variables drawn anew: mostly one, sometimes many.

    It moves on to any optimum that ties with the best. In a layout or a schedule most parts do not
    decide the value, and must be rearranged before the one that does can gain. Some starts
    exchange two variables of one range instead, as like terms of a fit may have each other's role.
    """

    hops = True
    saved = ("turn", "values", "home", "home_key", "gaps")

    def __init__(self, context: Context, unscaled: Mask | None = None) -> None:
        super().__init__(context, unscaled)
        self.turn = 0
        self.values: Vector = np.empty(0)
        """What each variable was given in its last turn."""
        self.home, self.home_key = self.values, math.inf
        self.gaps: list[float] = []
        space = context.problem.space
        self._ranges = np.column_stack((space.low, space.high))[context.cube.columns]

    def report(self, end: Vector, key: float, *, returned: bool) -> None:
        if returned or key >= INFEASIBLE:
            return
        self.gaps = [*self.gaps, key - self.context.best_key][-_GAPS_KEPT:]
        if self._ties(key):
            self.home, self.home_key = end.copy(), key

    def _ties(self, key: float) -> bool:
        return bool(self.gaps) and key - self.context.best_key <= _TIE * median_high(self.gaps)

    def start(self) -> Vector:
        home = self.home if self._ties(self.home_key) else self.context.best
        start, drawn = home.copy(), self.stream.uniform(self.context.dimension)
        if self.stream.chance() < _EXCHANGING:
            one = self.stream.integers(len(start), 1)
            alike = np.flatnonzero((self._ranges == self._ranges[one]).all(1) & (home != home[one]))
            if len(alike):
                other = alike[self.stream.integers(len(alike), 1)]
                start[one], start[other] = home[other], home[one]
                return start
        if others := int(math.log(1 - self.stream.chance(), _ONE_MORE)):
            chosen = self.stream.integers(len(start), 1 + others)
        else:
            # The variables take turns, and steps of the golden ratio cover each range evenly.
            self.values = self.values if len(self.values) else drawn
            self.turn = (self.turn + 1) % len(start)
            self.values[self.turn] = (self.values[self.turn] + _GOLDEN_STEP) % 1
            chosen, drawn = np.array([self.turn]), self.values
        start[chosen] = self._at_any_scale(drawn)[chosen]
        whole = chosen[self.context.cube.levels[chosen] > 2]
        if len(whole) and self.stream.chance() < 0.5:
            # An adjacent value is the likeliest to be better, once the reals are adjusted to it.
            steps = (2 * self.stream.integers(2, len(whole)) - 1) / self.context.cube.levels[whole]
            start[whole] = (home[whole] + steps).clip(0.0, 1.0)
        return start


class BranchStarts(RandomStarts):
    """The best point with another value of one choice or switch, each such value in its turn.

    Once all were tried in vain, a second one changes too, as one switch often has to replace
    another, or the reals are drawn anew, as a branch may be flat where they are.
    """

    saved = ("turn", "in_vain", "levels")

    def __init__(self, context: Context, branching: Mask) -> None:
        super().__init__(context)
        self._axes = np.flatnonzero(branching)
        self._counts = context.cube.levels[self._axes]
        self._ends = (self._counts - 1).cumsum()
        self.turn = self.in_vain = 0
        self.levels: Vector = np.empty(0)
        """The best point's choices and switches at the last start."""

    @property
    def owed(self) -> bool:
        return bool(max(self.in_vain, self.turn / 3) <= self._ends[-1])

    def start(self) -> Vector:
        cube, start, axes = self.context.cube, self.context.best.copy(), self._axes
        levels, alternatives = cube.level_at(start[axes], axes), int(self._ends[-1])
        self.in_vain = self.in_vain + 1 if np.array_equal(levels, self.levels) else 1
        passes, turn = divmod(self.turn, alternatives)
        self.levels, self.turn = levels.copy(), self.turn + 1
        first = np.searchsorted(self._ends, turn, side="right")
        levels[first] += self._ends[first] - turn
        if self.in_vain > alternatives:
            unlike = np.flatnonzero(self.levels != self.levels[first])
            if len(unlike) and self.stream.chance() < 0.8:
                second = unlike[(passes + turn) % len(unlike)]
                levels[second] += 1 + int(self.stream.chance() * (self._counts[second] - 1))
            else:
                start = np.where(cube.levels == 0, self.stream.uniform(len(start)), start)
        start[axes] = cube.centre_of(levels % self._counts, axes)
        return start


class NearbyStarts(RandomStarts):
    """A jump in any direction, about as far as the next basins lie."""

    hops = polishes = True
    saved = ("reach",)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.reach = 0.05

    def start(self) -> Vector:
        jump = self.stream.normal(self.context.dimension + 1)
        length, jump = self.reach * math.exp(0.2 * jump[0]), jump[1:]
        start = self.context.best + length / math.sqrt(jump @ jump) * jump
        mirrored: Vector = np.abs(start - 2 * np.rint(start / 2))
        return mirrored

    def report(self, end: Vector, key: float, *, returned: bool) -> None:
        self.reach = min(max(self.reach * (1.17 if returned else 0.97), 1e-4), 1.0)
