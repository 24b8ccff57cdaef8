"""The Pareto front of some candidates (the non-dominated ones), and of all that were evaluated."""

import math
from collections.abc import Sequence

import numpy as np

from skerry_engine.analysis.contributions import largest_contributors
from skerry_engine.analysis.summary import most_reported
from skerry_engine.core.arrays import Indices, Matrix
from skerry_engine.core.rows import fill_ranking
from skerry_engine.core.scores import INFEASIBLE, KEY, VALUE, feasible, ranking, valid
from skerry_engine.core.state import Stateful
from skerry_engine.jit.kernel import kernel
from skerry_engine.jit.tape import step

FRONT_SIZE = 200
_MOST_THINNED_OUT = 5000
_MOST_JOINTLY_THINNED_OUT = 20_000
_CANDIDATES_AT_ONCE = 5000
_SIFT_EVERY = 512


def pareto_ranks(scores: Matrix) -> Matrix:
    """A column of keys: 0 for the non-dominated rows, 1 for those that only they dominate, and so
    on. A row that is not feasible keeps its own key. With two objectives this is one step.
    """
    ranks = np.empty((len(scores), 1))
    if scores.shape[1] == VALUE + 2:
        _sweep(scores, ranks)
        return ranks
    import moocore

    ranks[:, KEY], rows = scores[:, KEY], feasible(scores)
    if rows.any():
        ranks[rows, KEY] = moocore.pareto_rank(scores[rows, VALUE:])
    return ranks


def front_of(scores: Matrix) -> Indices:
    """The non-dominated feasible rows, sorted by objective, or else the least violating row."""
    if scores.shape[1] == VALUE + 2:
        rows = np.empty(len(scores), np.int64)
        if count := _fill_staircase(scores, rows):
            return rows[:count]
    if not len(rows := feasible(scores).nonzero()[0]):
        return ranking(scores)[:1] if valid(scores).any() else rows
    import moocore

    rows = rows[moocore.is_nondominated(scores[rows, VALUE:])]
    front: Indices = rows[np.lexsort(scores[rows, VALUE:].T[::-1])]
    return front


@kernel
def _in_order(scores: Matrix, objectives: int) -> Indices:
    """The feasible rows, sorted by the first objective, and among equals by the next ones."""
    rows, count = np.empty(len(scores), np.int64), 0
    for row in range(len(scores)):
        rows[count] = row
        count += scores[row, KEY] < INFEASIBLE
    keys = np.empty((count, 1))
    for column in range(VALUE + objectives - 1, VALUE - 1, -1):
        for i in range(count):
            keys[i, KEY] = scores[rows[i], column]
        order = np.empty(count, np.int64)
        fill_ranking(keys, order)
        for i in range(count):
            order[i] = rows[order[i]]
        rows = order
    return rows


@kernel
def _fill_staircase(scores: Matrix, rows: Indices) -> int:
    """The non-dominated rows for two objectives, and of equals the first. Gives their count."""
    count, lowest = 0, math.inf
    for row in _in_order(scores, np.int64(1)):  # type: ignore[arg-type]
        if scores[row, VALUE + 1] < lowest:
            count -= count > 0 and scores[row, VALUE] == scores[rows[count - 1], VALUE]
            rows[count], lowest, count = row, scores[row, VALUE + 1], count + 1
    return count


@step
def _sweep(scores: Matrix, ranks: Matrix) -> None:
    """Jensen (2003): each row joins the first front whose last member does not dominate it."""
    lasts, fronts, values = np.empty(len(scores), np.int64), 0, scores[:, VALUE:]
    for row in range(len(scores)):
        ranks[row, KEY] = scores[row, KEY]
    for row in _in_order(scores, values.shape[1]):
        low, high = 0, fronts
        while low < high:
            middle = (low + high) // 2
            x, y = values[lasts[middle], 0], values[lasts[middle], 1]
            escapes = values[row, 1] < y or (values[row, 1] == y and values[row, 0] == x)
            low, high = (low, middle) if escapes else (middle + 1, high)
        ranks[row, KEY], lasts[low], fronts = low, row, max(fronts, low + 1)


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
        (points, scores), *more = self.waiting
        if more:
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
        points = np.concatenate((self.points, points))
        scores = np.concatenate((self.scores, scores))
        rows = front_of(scores)
        if len(self.thinned_out):
            rows = rows[: _keep_undominated(rows, scores, held, self.thinned_out)]
        if len(rows) > size:
            values, stays = scores.take(rows, 0)[:, VALUE:], np.zeros(len(rows), np.bool_)
            stays[kept := largest_contributors(values, size)] = True
            self._remember(values.compress(~stays, 0))
            rows = rows[kept]
        self.points, self.scores = points.take(rows, 0), scores.take(rows, 0)

    def _remember(self, gone: Matrix) -> None:
        """Those that later ones dominate are sifted out now and then, where that is quick."""
        values = np.concatenate((gone, self.thinned_out))[:_MOST_THINNED_OUT]
        if len(values) // _SIFT_EVERY > len(self.thinned_out) // _SIFT_EVERY and gone.shape[1] <= 3:
            import moocore

            values = values[moocore.is_nondominated(values)]
        self.thinned_out = values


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
