"""Truncation selection with rank or cost weighting (Haupt and Haupt, 2004).

Only the best `keep` individuals mate. The k-th best has the weight keep − k + 1 (`rank`), or its
distance in value from the best discarded individual (`cost`). `magnitude` is not in the book: the
weights are the values' magnitudes, the largest going to the best. While any individual is
infeasible or invalid, ranks are used.
"""

import numpy as np

from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.rows import best_positions, taken
from skerry_engine.core.scores import VALUE
from skerry_engine.jit.tape import step
from skerry_engine.operators.base import Selection
from skerry_engine.operators.selection.spec import KeptSpec
from skerry_engine.operators.selection.wheel import spin


class Kept(Selection[KeptSpec]):
    in_steps = True

    def choose(self, scores: Matrix, count: int) -> Indices:
        order, rule = best_positions(scores, len(scores)), self.spec.weights
        ranked, weights = taken(scores, order), np.empty(len(order[: self.spec.keep]))
        if rule != "rank":
            (_weigh_by_cost if rule == "cost" else _weigh_by_magnitude)(ranked, weights)
        chosen = spin(self.stream.words, ranked, weights, count, by_rank=rule == "rank")
        _look_up(order, chosen)
        return chosen


@step
def _weigh_by_cost(ranked: Matrix, weights: Vector) -> None:
    first_discarded = ranked[min(weights.size, len(ranked) - 1), VALUE]
    for i in range(weights.size):
        weights[i] = 0.5 * first_discarded - 0.5 * ranked[i, VALUE]


@step
def _weigh_by_magnitude(ranked: Matrix, weights: Vector) -> None:
    """The values are sorted, so the largest magnitude that is left is always at one end."""
    first, last = 0, weights.size - 1
    for i in range(weights.size):
        lowest, highest = abs(ranked[first, VALUE]), abs(ranked[last, VALUE])
        weights[i] = max(lowest, highest)
        first, last = (first + 1, last) if lowest > highest else (first, last - 1)


@step
def _look_up(order: Indices, places: Indices) -> None:
    for i in range(places.size):
        places[i] = order[places[i]]
