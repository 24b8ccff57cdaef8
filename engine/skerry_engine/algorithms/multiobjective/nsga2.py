"""NSGA-II, the elitist non-dominated sorting GA (Deb, Pratap, Agarwal and Meyarivan, 2002).

Within a front a larger crowding distance is better. The population is kept in this order, so a
binary tournament on positions is the crowded-comparison operator. Unlike the paper, the last front
is thinned one point at a time: see `analysis.crowding_distance`.
"""

from collections.abc import Hashable

import numpy as np

from skerry_engine.algorithms.multiobjective.front_ga import FrontGa
from skerry_engine.algorithms.multiobjective.spec import Nsga2Spec
from skerry_engine.analysis.crowding_distance import prune
from skerry_engine.analysis.front import pareto_ranks
from skerry_engine.core.arrays import Indices, Matrix
from skerry_engine.core.rows import best_positions
from skerry_engine.core.scores import INFEASIBLE, KEY, VALUE, ranking
from skerry_engine.jit.tape import step

_SORTED_AT_ONCE = 4000


class Nsga2(FrontGa[Nsga2Spec]):
    @property
    def phase(self) -> Hashable:
        two_objectives = self.scores.shape[1] == VALUE + 2
        return 0 if self.in_steps and two_objectives and not self.restoration else None

    def survivors(self, scores: Matrix) -> Indices:
        return survivors(scores, self.spec.population)

    def children(self, count: int) -> Matrix:
        places = np.arange(float(len(self.scores))).reshape(-1, 1)
        return self.mutated(self.mated(self.tournament, places, count))


def survivors(scores: Matrix, count: int) -> Indices:
    ranks = pareto_ranks(scores)
    _order_fronts(scores, ranks, order := best_positions(ranks, len(ranks)), count)
    return order[:count]


@step
def _order_fronts(scores: Matrix, ranks: Matrix, order: Indices, count: int) -> None:
    """Put the least crowded first in each front of the `order`, up to the first `count` rows."""
    start = stop = 0
    while stop < min(count, order.size) and ranks[order[start], KEY] < INFEASIBLE:
        while stop < order.size and ranks[order[stop], KEY] == ranks[order[start], KEY]:
            stop += 1
        front, places = order[start:stop].copy(), np.empty(stop - start, np.int64)
        values = np.empty((front.size, scores.shape[1] - VALUE))
        for i, j in np.ndindex(values.shape):
            values[i, j] = scores[front[i], VALUE + j]
        prune(values, count - start, places)
        for i in range(front.size):
            order[start + i] = front[places[i]]
        start = stop


def best_rows(scores: Matrix, count: int) -> Indices:
    """The positions of the `count` best, the best first, for any number of objectives."""
    if scores.shape[1] == VALUE + 1:
        return ranking(scores)[:count]
    # The time for sorting can grow with the square of the rows, so many go in portions.
    best, portion = np.empty(0, np.int64), max(_SORTED_AT_ONCE, count)
    for start in range(0, len(scores), portion):
        rows = np.concatenate((best, np.arange(start, min(start + portion, len(scores)))))
        best = rows[survivors(scores[rows], count)]
    return best
