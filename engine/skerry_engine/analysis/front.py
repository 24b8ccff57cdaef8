"""The Pareto front of some candidates (the non-dominated ones), and of all that were evaluated."""

import math
from collections.abc import Sequence

import numpy as np

from skerry_engine.analysis.contributions import largest_contributors
from skerry_engine.analysis.summary import most_reported
from skerry_engine.core.arrays import Indices, Matrix
from skerry_engine.core.scores import VALUE, feasible, ranking, valid
from skerry_engine.core.state import Stateful
from skerry_engine.jit.kernel import kernel

FRONT_SIZE = 200
_MOST_THINNED_OUT = 5000
_MOST_JOINTLY_THINNED_OUT = 20_000
_CANDIDATES_AT_ONCE = 5000


def pareto_ranks(values: Matrix) -> Indices:
    """0 for the non-dominated rows, 1 for those that only they dominate, and so on."""
    if not len(values):
        return np.empty(0, np.int64)
    if values.shape[1] == 2:
        _sweep(values, _in_order(values), ranks := np.empty(len(values), np.int64))
        return ranks
    import moocore

    return np.asarray(moocore.pareto_rank(values), np.int64)


def front_of(scores: Matrix) -> Indices:
    """The non-dominated feasible rows, sorted by objective, or else the least violating row."""
    rows = feasible(scores).nonzero()[0]
    if not len(rows):
        return ranking(scores)[:1] if valid(scores).any() else rows
    values = scores[:, VALUE:].take(rows, 0)
    if values.shape[1] == 2:
        order = _in_order(values)
        return rows[order[: _keep_steps(values, order)]]
    import moocore

    rows = rows[moocore.is_nondominated(values)]
    front: Indices = rows[np.lexsort(scores[rows, VALUE:].T[::-1])]
    return front


def _in_order(values: Matrix) -> Indices:
    """Sorts by the first of two objectives, then the second, as NumPy sorts complex numbers."""
    return values.view(np.complex128).ravel().argsort(kind="stable")


@kernel
def _keep_steps(values: Matrix, order: Indices) -> int:
    """Move the non-dominated rows, and of equals the first, to the start. Gives their count."""
    count, lowest = 0, math.inf
    for row in order:
        if values[row, 1] < lowest:
            order[count], lowest, count = row, values[row, 1], count + 1
    return count


@kernel
def _sweep(values: Matrix, order: Indices, ranks: Indices) -> None:
    """Jensen (2003): each row joins the first front whose last member does not dominate it."""
    lasts, fronts = np.empty(order.size, np.int64), 0
    for row in order:
        low, high = 0, fronts
        while low < high:
            middle = (low + high) // 2
            x, y = values[lasts[middle], 0], values[lasts[middle], 1]
            escapes = values[row, 1] < y or (values[row, 1] == y and values[row, 0] == x)
            low, high = (low, middle) if escapes else (middle + 1, high)
        ranks[row], lasts[low], fronts = low, row, max(fronts, low + 1)


class Front(Stateful):
    """An archive of non-dominated candidates, which is thinned by hypervolume contribution.

    Candidates wait for the end of their generation, so that the portions in which they were
    answered make no difference.
    """

    saved = ("points", "scores", "thinned_out", "waiting")

    def __init__(self, dimension: int, objectives: int) -> None:
        self.points: Matrix = np.empty((0, dimension))
        self.scores: Matrix = np.empty((0, VALUE + objectives))
        self.thinned_out: Matrix = np.empty((0, objectives))
        """The values of the points last removed. A candidate that they dominate is not admitted."""
        self.waiting: list[list[Matrix]] = []

    def offer(self, points: Matrix, scores: Matrix) -> None:
        self.waiting = [*self.waiting, [points.copy(), scores.copy()]]

    def settle(self, population: int) -> None:
        """Add the waiting candidates. The front may grow to the size of a large `population`."""
        if not self.waiting:
            return
        points, scores = map(np.concatenate, zip(*self.waiting, strict=True))
        self.waiting, size = [], min(max(FRONT_SIZE, population), most_reported(points.shape[1]))
        step = max(_CANDIDATES_AT_ONCE, size)
        for start in range(0, len(points), step):
            self._add(points[start : start + step], scores[start : start + step], size)

    @staticmethod
    def joined(fronts: Sequence["Front"], population: int) -> "Front":
        """Merge several settled fronts into one."""
        joint, *others = fronts
        if others:
            joint = Front(joint.points.shape[1], joint.thinned_out.shape[1])
            share = _MOST_JOINTLY_THINNED_OUT // len(fronts)
            joint.thinned_out = np.vstack([front.thinned_out[:share] for front in fronts])
            joint.waiting = [[front.points, front.scores] for front in fronts]
            joint.settle(population)
        return joint

    def _add(self, points: Matrix, scores: Matrix, size: int) -> None:
        held = len(self.points)
        points, scores = (
            np.concatenate((self.points, points)),
            np.concatenate((self.scores, scores)),
        )
        rows = front_of(scores)
        if len(self.thinned_out):
            rows = rows[: _keep_undominated(rows, scores, held, self.thinned_out)]
        if len(rows) > size:
            values, gone = scores[:, VALUE:].take(rows, 0), np.ones(len(rows), np.bool_)
            gone[kept := largest_contributors(values, size)] = False
            thinned_out = np.concatenate((values.compress(gone, 0), self.thinned_out))
            self.thinned_out, rows = thinned_out[:_MOST_THINNED_OUT], rows[kept]
        self.points, self.scores = points.take(rows, 0), scores.take(rows, 0)


@kernel
def _keep_undominated(rows: Indices, scores: Matrix, held: int, others: Matrix) -> int:
    """Drop the rows from `held` on that one of the others dominates, and count the rest."""
    count, firsts, seconds = 0, others[:, 0].copy(), others[:, 1].copy()
    for row in rows:
        values, suspects, dominated = scores[row, VALUE:], 0, False
        # Two objectives nearly always settle it, in a loop that vectorises.
        for other in range(len(others) if row >= held else 0):
            suspects += (firsts[other] <= values[0]) & (seconds[other] <= values[1])
        for other in range(len(others) if suspects else 0):
            no_worse, better = True, False
            for j in range(values.size):
                no_worse &= others[other, j] <= values[j]
                better |= others[other, j] < values[j]
            if no_worse and better:
                dominated = True
                break
        rows[count] = row
        count += not dominated
    return count
