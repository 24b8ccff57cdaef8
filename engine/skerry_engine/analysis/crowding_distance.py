"""Thinning a front by the crowding distance of NSGA-II (Deb and others, 2002).

    d(i) = Σ_m (f_m(next) − f_m(previous)) / (max f_m − min f_m),  infinite at the ends

The paper cuts a front in one step. Here the most crowded point is removed and its neighbours'
distances are updated, one point at a time (Kukkonen and Deb, 2006). Each objective is scaled by its
range within the front.
"""

import heapq
import math

import numpy as np

from skerry_engine.core.arrays import Indices, Matrix
from skerry_engine.core.rows import fill_ranking
from skerry_engine.jit.kernel import inline, kernel


def least_crowded(values: Matrix, count: int) -> Indices:
    """The positions of up to `count` points, the least crowded first."""
    prune(np.ascontiguousarray(values), count, order := np.empty(len(values), np.int64))
    return order[:count]


@inline
def _crowding_distance(values: Matrix, below: Indices, above: Indices, point: int) -> float:
    distance = 0.0
    for j in range(values.shape[1]):
        if below[point, j] < 0 or above[point, j] < 0:
            return math.inf
        distance += values[above[point, j], j] - values[below[point, j], j]
    return distance


@kernel
def prune(given: Matrix, count: int, order: Indices) -> None:
    size, objectives = given.shape
    values, keys = np.empty(given.shape), np.empty((size, 1))
    below, above = np.empty(given.shape, np.int64), np.empty(given.shape, np.int64)
    for j in range(objectives):
        # Ties run the other way in the last objective, or two equal points would both be ends.
        last = j + 1 == objectives
        lowest, highest = math.inf, -math.inf
        for i in range(size):
            lowest, highest = min(lowest, given[i, j] / 2), max(highest, given[i, j] / 2)
        for i in range(size):
            values[i, j] = (given[i, j] / 2 - lowest) / (highest - lowest or 1.0)
            keys[i, 0] = -values[i, j] if last else values[i, j]
        fill_ranking(keys, order)
        earlier, later = (above, below) if last else (below, above)
        for place in range(size):
            earlier[order[place], j] = order[place - 1] if place else -1
            later[order[place], j] = order[place + 1] if place + 1 < size else -1
    queue = [(_crowding_distance(values, below, above, point), point) for point in range(size)]
    heapq.heapify(queue)
    while len(queue) > count:
        queued, point = heapq.heappop(queue)
        # Distances only grow, so a stale entry is popped too early, and is pushed again.
        distance = _crowding_distance(values, below, above, point)
        if distance > queued:
            heapq.heappush(queue, (distance, point))
            continue
        keys[point, 0] = 1.0
        for j in range(objectives):
            if below[point, j] >= 0:
                above[below[point, j], j] = above[point, j]
            if above[point, j] >= 0:
                below[above[point, j], j] = below[point, j]
    for _, point in queue:
        keys[point, 0] = -_crowding_distance(values, below, above, point)
    fill_ranking(keys, order)
