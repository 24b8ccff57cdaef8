"""Finds small blocks of variables that interact with no others, and tries all values of each.

Two variables interact if the effects of changing them do not add up: the nonlinearity check of
Munetomo and Goldberg (1999). Unlike there, one base point serves for all pairs, and the search ends
at the first block that is too large, so it costs little where there are none.
"""

import numpy as np

from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY

_MOST_COMBINATIONS = 256
_ROUNDING = 1e-11
_MERIT_AFTERWARDS = 0.002


class BlockSearch(Solver):
    name = "block_search"
    saved = ("base", "values", "others", "found", "singles", "free", "block", "checked", "passes")

    def __init__(self, context: Context, axes: Indices) -> None:
        super().__init__(context)
        self._axes, self._levels = axes, context.cube.levels[axes].astype(np.int64)
        self.base: Vector = np.empty(0)
        self.values = self.others = self.found = np.empty(0, np.int64)
        """The base point's, those that the checks change them to, and the blocks' best."""
        self.singles: Vector = np.empty(0)
        """The keys with each variable changed, and then the base point's own."""
        self.free = self.block = np.empty(0, np.int64)
        """The variables that are in no block yet, and those of the block that is growing."""
        self.checked = self.passes = 0
        """How many of the block have been paired with all free variables, and the passes ended."""

    @property
    def merit(self) -> float:
        return _MERIT_AFTERWARDS if self.passes else 1.0

    def ask(self) -> Matrix:
        if not len(self.singles):
            n, self.base = len(self._axes), self.context.best.copy()
            levels = self.context.cube.level_at(self.base[self._axes].clip(0.0, 1.0), self._axes)
            self.values = levels.astype(np.int64)
            shifts = 1 + (self.stream.uniform(n) * (self._levels - 1)).astype(np.int64)
            self.others, self.found = (self.values + shifts) % self._levels, self.values.copy()
            self.free, self.block = self.stream.permutation(n), self.block[:0]
            tries = np.where(np.eye(n + 1, n), self.others, self.values)
        elif self._pairing:
            tries = np.tile(self.values, (len(self.free), 1))
            for changed in (self.free, self.block[self.checked]):
                tries[np.arange(len(tries)), changed] = self.others[changed]
        else:
            tries = np.tile(self.found, (self._levels[self.block].prod(), 1))
            tries[:, self.block] = [*np.ndindex(*self._levels[self.block])]
        return self.context.varied(self.base, self._axes, tries)

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        keys = scores[:, KEY]
        if not len(self.singles):
            self.singles = keys.copy()
        elif self._pairing:
            added = self.singles[self.free] + self.singles[self.block[self.checked]]
            apart = np.abs(keys + self.singles[-1] - added) <= _ROUNDING * np.abs(added)
            self.block, self.free = np.append(self.block, self.free[~apart]), self.free[apart]
            self.checked += 1
        else:
            self.found[self.block] = np.unravel_index(keys.argmin(), self._levels[self.block])
            self.block = self.block[:0]
        if not len(self.block):
            self.block, self.free, self.checked = self.free[:1], self.free[1:], 0
        if not len(self.block) or self._levels[self.block].prod(dtype=float) > _MOST_COMBINATIONS:
            self.singles, self.passes = self.singles[:0], self.passes + 1
        return True

    @property
    def _pairing(self) -> bool:
        return self.checked < len(self.block) and len(self.free) > 0
