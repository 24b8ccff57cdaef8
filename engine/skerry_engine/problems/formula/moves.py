"""Repair moves for rules without a gradient: on counts, choices, permutations and subsets.

`mended` is a step of the min-conflicts heuristic (Minton et al., 1992) that changes several
variables at once, the cheapest first. For at most k of n that is hard thresholding: it sets the
smallest to 0.
"""

from collections.abc import Callable

import numpy as np

from skerry_engine.core.arrays import Mask, Matrix
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.space import Space

VALUES_TRIED = 6
"""A move tries these values of a variable: its bounds, 0, a random one, and a step up and down."""
LOTS = VALUES_TRIED + 2
"""The random numbers that a move takes for each variable."""


class Moves:
    """Moves on the columns that are `read`. `lots` are random numbers by row, draw and column."""

    def __init__(self, space: Space, read: Mask) -> None:
        self._space, self._cube, self._read = space, UnitCube(space), read
        self.columns = np.flatnonzero(read)
        self.zero = np.clip(0.0, space.low, space.high)
        self._whole = ~space.columns_of("real")
        self._unordered = space.columns_of("choice", "subset")
        self._span = np.where(space.low < space.high, space.high - space.low, 1.0)

    def mended(self, points: Matrix, lots: Matrix, violation: Callable[[Matrix], Matrix]) -> Matrix:
        """The points after a move that lowers `violation`, or unchanged where no trial does."""
        each, before = np.arange(len(points)), violation(points[:, np.newaxis])
        rows, alone = points[:, np.newaxis], np.zeros((len(self.columns), points.shape[1]), bool)
        alone[np.arange(len(self.columns)), self.columns] = True
        prices, wanted = np.full(points.shape, np.inf), points
        for number, values in enumerate(self._values(points, lots)):
            gains = np.zeros(points.shape)
            trials = self._changed(rows, values[:, np.newaxis], alone)
            gains[:, self.columns] = before - violation(trials)
            # The lots only break ties, so that no variable or value is always favoured.
            lengths = self._lengths(points, values) * (1 + 1e-6 * lots[:, number])
            price = np.where(gains > 0, lengths / gains, np.inf)
            prices, wanted = np.minimum(price, prices), np.where(price < prices, values, wanted)
        places = prices.argsort(axis=1, kind="stable").argsort(axis=1)
        cheapest = places[:, np.newaxis] <= np.arange(len(self.columns))[:, np.newaxis]
        trials = self._changed(rows, wanted[:, np.newaxis], cheapest)
        mended: Matrix = trials[each, violation(trials).argmin(axis=1)]
        return mended

    def kicked(self, points: Matrix, lots: Matrix) -> Matrix:
        """The points with about two variables each drawn anew."""
        chosen = self._read & (lots[:, 0] * len(self.columns) < 2)
        return self._changed(points, self._anywhere(lots[:, -1]), chosen)

    def towards(self, points: Matrix, targets: Matrix, lots: Matrix) -> Matrix:
        """For each point, `LOTS` trials that move some variables part of the way to its target."""
        points, targets = points[:, np.newaxis], targets[:, np.newaxis]
        shares = np.geomspace(1, 1 / len(self.columns), LOTS)[:, np.newaxis]
        fractions = np.minimum(10 ** (0.5 - 3 * lots[:, ::-1]), 1.0)
        values = np.where(self._unordered, targets, points + fractions * (targets - points))
        return self._changed(points, values, self._read & (lots < shares))

    def distances(self, points: Matrix, others: Matrix) -> Matrix:
        """Squared distances along the last axis. `cumsum` keeps the bits the same in any batch."""
        return np.square(self._lengths(points, others)[..., self.columns]).cumsum(axis=-1)[..., -1]

    def _lengths(self, points: Matrix, others: Matrix) -> Matrix:
        return np.where(self._unordered, points != others, np.abs(points - others) / self._span)

    def _values(self, points: Matrix, lots: Matrix) -> list[Matrix]:
        space = self._space
        steps = np.maximum(self._span * 10 ** (-4 * lots[:, -2]), space.step)
        fixed = (np.broadcast_to(one, points.shape) for one in (space.low, space.high, self.zero))
        near = (np.clip(points + sign * steps, space.low, space.high) for sign in (1, -1))
        return [*fixed, self._anywhere(lots[:, -1]), *near]

    def _anywhere(self, lots: Matrix) -> Matrix:
        return self._cube.decode(lots[:, self._cube.columns])

    def _changed(self, points: Matrix, values: Matrix, chosen: Mask) -> Matrix:
        """The points with these values in the chosen places, made valid points of the space."""
        space = self._space
        changed = np.where(chosen, np.where(self._whole, np.rint(values), values), points)
        changed = changed.clip(space.low, space.high) + 0.0
        for block in space.permutations:
            # The items in between make room for one that has moved.
            keys = changed[..., block] + 0.5 * np.sign(changed[..., block] - points[..., block])
            changed[..., block] = keys.argsort(axis=-1, kind="stable").argsort(axis=-1)
        return space.canonical(changed.reshape(-1, space.dimension)).reshape(changed.shape)
