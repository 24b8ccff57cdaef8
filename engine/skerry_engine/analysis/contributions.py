"""Thinning a front by hypervolume contribution: the volume that one point alone dominates.

The point that contributes least is removed, one at a time, as in SMS-EMOA (Beume, Naujoks and
Emmerich, 2007). With two or three objectives the contributions are exact, and with more they are
estimated. The reference point is the front's own, a tenth of its range beyond its worst values.
The best point of each objective always stays.
"""

import math

import numpy as np

from skerry_engine.analysis.crowding_distance import least_crowded
from skerry_engine.analysis.normalization import normalized
from skerry_engine.analysis.rays import MOST_BOXES, thin_along_rays
from skerry_engine.core.arrays import Indices, Mask, Matrix
from skerry_engine.jit.kernel import inline, kernel

_MARGIN = 0.1


def largest_contributors(values: Matrix, count: int) -> Indices:
    """The positions of up to `count` of these non-dominated points, in their order."""
    rows = np.arange(len(values))
    # The cost grows with the square of their number, so very many are first thinned more cheaply.
    if len(values) > max(count, MOST_BOXES):
        rows = np.sort(least_crowded(values, max(count, MOST_BOXES)))
    if len(rows) <= count:
        return rows
    values, objectives = values.take(rows, 0), values.shape[1]
    if objectives == 2:
        _thin_staircase(
            values, values[:, 0].argsort(kind="stable"), count, kept := np.ones(len(rows), np.bool_)
        )
        return rows[kept]
    sides = _sides(values)
    ends = np.zeros(len(rows), np.bool_)
    ends[values.argmin(axis=0)[:count]] = True
    if objectives > 3:
        return rows[thin_along_rays(sides, ends, count)]
    order = (-sides[:, 2]).argsort(kind="stable")
    return np.sort(rows[order[_thin_exactly(sides[order], ends[order], count)]])


def _sides(values: Matrix) -> Matrix:
    """The sides of the box from each point to the reference. A point beyond it gets a thin box."""
    scaled = normalized(values)
    excess = np.maximum(scaled - 1, 0) / _MARGIN
    return np.maximum(1 - scaled, 0) + _MARGIN / (1 + excess) ** 2


@kernel
def _thin_staircase(values: Matrix, order: Indices, count: int, kept: Mask) -> None:
    """With two objectives, a point contributes the rectangle between its two neighbours."""
    left, right, areas = np.empty_like(order), np.empty_like(order), np.empty(order.size)
    first, last = order[0], order[-1]
    for place, point in enumerate(order):
        left[point], right[point] = order[place - 1], order[(place + 1) % order.size]
    width, height = (
        values[last, 0] / 2 - values[first, 0] / 2,
        values[first, 1] / 2 - values[last, 1] / 2,
    )

    def area(point: int) -> float:
        if point in (first, last):
            return 3.0 if point == first else 2.0  # more than the whole range
        across = (values[right[point], 0] / 2 - values[point, 0] / 2) / (width or 1.0)
        return float(
            across * ((values[left[point], 1] / 2 - values[point, 1] / 2) / (height or 1.0))
        )

    for point in order:
        areas[point] = area(point)
    for _ in range(order.size - count):
        least = areas.argmin()
        before, after = left[least], right[least]
        kept[least], right[before], left[after] = False, after, before
        areas[before], areas[after], areas[least] = area(before), area(after), math.inf


@kernel
def _thin_exactly(boxes: Matrix, ends: Mask, count: int) -> Mask:
    """The boxes come in order of falling height."""
    size = len(boxes)
    kept, stairs = np.ones(size, np.bool_), np.empty((size + 1, 2))
    contributions = np.full(size, math.inf)
    for i in range(size):
        if not ends[i]:
            contributions[i] = _exclusive_volume(boxes, kept, i, stairs)
    while size > count:
        # A removal only raises the others' contributions, so only the least has to be checked.
        least = int(contributions.argmin())
        volume = _exclusive_volume(boxes, kept, least, stairs)
        if volume > contributions[least]:
            contributions[least] = volume
        else:
            kept[least], contributions[least], size = False, math.inf, size - 1
    return kept


@kernel
def _exclusive_volume(boxes: Matrix, kept: Mask, own: int, stairs: Matrix) -> float:
    """Sweeps down through one box. `stairs` holds the corners that cover it, by rising width."""
    width, depth, level = boxes[own, 0], boxes[own, 1], boxes[own, 2]
    volume, area, steps = 0.0, width * depth, 0
    covered_width = covered_depth = 0.0
    for other in range(len(boxes)):
        # Most lie within a corner that spans the whole box one way.
        reaches = (boxes[other, 0] > covered_width) & (boxes[other, 1] > covered_depth)
        if not reaches or other == own or not kept[other]:
            continue
        x, y = min(boxes[other, 0], width), min(boxes[other, 1], depth)
        wider = 0
        while wider < steps and stairs[wider, 0] < x:
            wider += 1
        if wider < steps and stairs[wider, 1] >= y:
            continue
        if boxes[other, 2] < level:
            volume, level = volume + area * (level - boxes[other, 2]), boxes[other, 2]
        if x == width and y == depth:
            return volume
        steps = _add_corner(stairs, steps, x, y)
        covered_width = x if y == depth else covered_width
        covered_depth = y if x == width else covered_depth
        area, left = 0.0, 0.0
        for step in range(steps):
            area += (stairs[step, 0] - left) * (depth - stairs[step, 1])
            left = stairs[step, 0]
        area += (width - left) * depth
    return float(volume + area * level)


@inline
def _add_corner(stairs: Matrix, steps: int, x: float, y: float) -> int:
    """Drops the corners that the new one covers, and gives the number of those left."""
    left = 0
    for step in range(steps):
        if stairs[step, 0] > x or stairs[step, 1] > y:
            stairs[left, 0], stairs[left, 1] = stairs[step, 0], stairs[step, 1]
            left += 1
    place = left
    while place and stairs[place - 1, 0] > x:
        stairs[place, 0], stairs[place, 1] = stairs[place - 1, 0], stairs[place - 1, 1]
        place -= 1
    stairs[place, 0], stairs[place, 1] = x, y
    return left + 1
