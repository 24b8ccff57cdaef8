"""Coordinate search: global line searches along the axes, whose findings are then merged.

Each line through the best point is searched by Brent-STEP (Baudiš and Pošík, 2015): at the vertex
of a parabola that promises a gain, or else in the middle of the interval that needs the least
curvature to hold a better point. Unlike there, a block of lines keeps one base point, a further
candidate takes the best of every line, and the block ends once their gains no longer add up.
"""

import numpy as np

from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import INFEASIBLE, KEY, VIOLATION

_DEEPEST = 120
"""The most points on one line."""
_SMALLEST_BLOCK = 32


class CoordinateSearch(Solver):
    name = "coordinate_search"
    saved = (
        *("queue", "block", "base", "feasible", "value"),
        *("positions", "values", "tries", "merged", "gained", "shortfalls", "adds_up"),
    )

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        n = context.dimension
        self._width = min(n, max(context.batch - 1, _SMALLEST_BLOCK))
        self._tries_per_line = min(max(1, (context.batch - 1) // self._width), _DEEPEST // 4)
        self._depth = min(max((context.budget or 10**9) * 0.65 / n, 3), _DEEPEST)
        self.queue = self.block = np.empty(0, np.int64)
        """The variables that wait for their turn, and those whose lines are being searched."""
        self.base: Vector = np.empty(0)
        self.feasible = True
        """Whether the base point is feasible. If not, the lines lower its violation."""
        self.positions = self.values = self.tries = np.empty((0, 0))
        """A row for each line, in order of position, and filled up with NaN."""
        self.merged: Matrix = np.empty((0, 0))
        """The block's values in a candidate that takes the best of every line, if there is one."""
        self.value = self.gained = 0.0
        """The base's value, and the most that a merged candidate has gained on it."""
        self.shortfalls = 0
        """How often in a row the merged candidate fell far short of the lines' gains."""
        self.adds_up = False

    def ask(self) -> Matrix:
        while True:
            if not len(self.block):
                self._begin_block()
            elif self.positions.shape[1] <= self._depth:
                tries = _next_positions(self.positions, self.values, self._tries_per_line)
                self.tries = self._snapped(tries)
            else:
                self.tries = self.tries[:, :0]
            lowest = self.values.argmin(axis=1)
            merged = self.positions[np.arange(len(self.block)), lowest]
            self.merged = merged[np.newaxis][: int((merged != self.base[self.block]).sum() > 1)]
            if len(self.merged) or np.isfinite(self.tries).any():
                break
            self.block, self.context.separable = self.block[:0], False
        lines, turns = np.nonzero(np.isfinite(self.tries))
        rows = np.tile(self.base[self.block], (len(lines), 1))
        rows[np.arange(len(lines)), lines] = self.tries[lines, turns]
        candidates = np.tile(self.base, (len(self.merged) + len(rows), 1))
        candidates[:, self.block] = np.concatenate((self.merged, rows))
        return candidates

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        answers = self._values_of(scores)
        if len(self.merged):
            self._judge(self.value - answers[0], self.value - self.values.min(axis=1))
        elif self.positions.shape[1] > max(self._depth / 3, 6):
            self.shortfalls += 1
        values = np.full(self.tries.shape, np.inf)
        values[np.isfinite(self.tries)] = answers[len(self.merged) :]
        positions = np.hstack((self.positions, self.tries))
        order = np.arange(len(positions))[:, np.newaxis], positions.argsort(axis=1, kind="stable")
        self.positions, self.values = positions[order], np.hstack((self.values, values))[order]
        if self.shortfalls >= 2 or np.isnan(self.tries).all():
            self.block, self.context.separable = self.block[:0], False
        return True

    @property
    def suits_problem(self) -> bool:
        return (self.adds_up or self.context.separable) and self.shortfalls == 0

    def _judge(self, together: float, alone: Vector) -> None:
        """Compare the merged candidate's gain with those of the single lines."""
        expected, self.context.separable = float(alone.sum()), False
        self.shortfalls = 0 if together > max(alone.max(), 0.3 * expected) else self.shortfalls + 1
        # Over short moves the gains of any smooth function add up, so only long ones count.
        far = np.sort(np.abs(self.merged[0] - self.base[self.block]))[-2] > 0.02
        exact = abs(together - expected) < 1e-6 * expected
        rising = together > max(0.9 * expected, self.gained)
        self.adds_up = bool(far and (exact or rising))
        self.gained = max(self.gained, float(together))

    def _begin_block(self) -> None:
        context = self.context
        if not len(self.queue):
            self.queue = self.stream.permutation(context.dimension)
        self.block, self.queue = self.queue[: self._width], self.queue[self._width :]
        self.base, self.feasible, self.shortfalls = context.best, context.best_key < INFEASIBLE, 0
        self.positions = self._centred(self.base[self.block, np.newaxis])
        self.base = self.base.copy()
        self.base[self.block] = self.positions[:, 0]
        self.value = float(self._values_of(context.best_score[np.newaxis])[0])
        self.values = np.full_like(self.positions, self.value)
        self.gained, self.adds_up = 0.0, False
        inner = max(self._tries_per_line - 2, 0)
        spread = (np.arange(inner) + self.stream.uniform(len(self.block), 1)) / max(inner, 1)
        self.tries = self._snapped(np.hstack((np.tile([0.0, 1.0], (len(self.block), 1)), spread)))

    def _values_of(self, scores: Matrix) -> Vector:
        if not self.feasible:
            return scores[:, VIOLATION]
        return np.where(scores[:, KEY] < INFEASIBLE, scores[:, KEY], np.inf)

    def _centred(self, positions: Matrix) -> Matrix:
        """A whole variable's positions move to the middle of their value's stretch."""
        cube, axes = self.context.cube, self.block[:, np.newaxis]
        if not (whole := cube.levels[axes] > 0).any():
            return positions
        return np.where(whole, cube.centre_of(cube.level_at(positions, axes), axes), positions)

    def _snapped(self, tries: Matrix) -> Matrix:
        """Centred and sorted, with NaN in place of those that are known already or stand twice."""
        tries = np.sort(self._centred(tries), axis=1)
        known = (tries[:, :, np.newaxis] == self.positions[:, np.newaxis]).any(axis=2)
        known[:, 1:] |= tries[:, 1:] == tries[:, :-1]
        return np.where(known, np.nan, tries)


def _next_positions(positions: Matrix, values: Matrix, count: int) -> Matrix:
    """For each line, the `count` most promising positions, at most one between two neighbours."""
    rises = values - values.min(axis=1, keepdims=True)
    usable = np.isfinite(rises)
    top = np.where(usable, rises, 0.0).max(axis=1, keepdims=True)
    rises = np.where(usable, rises / np.where(top > 0, top, 1.0), 1.0)
    # On a steep line, a gain may be a tiny share of the rises and still well above rounding.
    least = np.fmin(1e-13 * np.abs(values.min(axis=1, keepdims=True)) / top + 1e-19, 1e-11)
    gaps, roots = np.diff(positions), np.sqrt(rises + 1e-12)
    tries = positions[:, :-1] + gaps / 2
    difficulty = (roots[:, :-1] + roots[:, 1:]) / gaps
    if positions.shape[1] // count % 4 != 2:
        slopes = np.diff(rises) / gaps
        curvatures = np.diff(slopes) / (gaps[:, :-1] + gaps[:, 1:])
        shifts = -(slopes[:, :-1] / curvatures + gaps[:, :-1]) / 2
        vertices = rises[:, 1:-1] - curvatures * shifts * shifts
        inside = (curvatures > 0) & (-gaps[:, :-1] < shifts) & (shifts < gaps[:, 1:])
        bracketed = (slopes[:, :-1] <= 0) & (slopes[:, 1:] >= 0) | (positions.shape[1] == 3)
        lines, middles = np.nonzero(inside & bracketed & (vertices < -least))
        chosen = lines, middles + (shifts[lines, middles] > 0)
        tries[chosen] = positions[lines, middles + 1] + shifts[lines, middles]
        difficulty[chosen] = vertices[lines, middles]
    easiest = difficulty.argsort(axis=1, kind="stable")[:, :count]
    return np.take_along_axis(tries, easiest, axis=1)
