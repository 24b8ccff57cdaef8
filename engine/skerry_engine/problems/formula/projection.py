"""Repair by projection onto the equality constraints, which random steps would never hit.

It is the damped Gauss-Newton method (Nocedal and Wright, 2006) with a finite-difference Jacobian:
each step is the shortest that solves the linearised equalities within the bounds (`newton`), and is
halved until the residuals shrink. Integers, booleans and stepped reals take whole steps (`lattice`)
where the other reals cannot do it alone, and absent variables do not move. Only the equalities are
evaluated, and a candidate's path depends on nothing but that candidate.

A problem's `rules` bring inequalities too. One counts as an equality for a step if it is broken, or
if the step would break it.
"""

from collections.abc import Callable
from functools import cached_property, reduce

import numpy as np

from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector
from skerry_engine.core.space import Space
from skerry_engine.problems.formula.comparisons import (
    Comparison,
    Sides,
    columns_read,
    for_each_element,
    length_of,
    movable_columns,
    reading_any,
)
from skerry_engine.problems.formula.graph import Graph
from skerry_engine.problems.formula.interpreter import evaluator
from skerry_engine.problems.formula.lattice import whole_steps
from skerry_engine.problems.formula.newton import newton_steps

_MOST_STEPS = 40
_TIGHT_TOLERANCE = 1e-6
_PRECISION = 1e-6
"""The share of a tight tolerance that is left when the steps end."""
_PROGRESS = 0.99
"""A step that leaves more than this share of the squared distance is the last."""
_NUMBERS_AT_ONCE = 1 << 20
_NEAR_BOUND = 30
"""A variable is slowed where its bound is nearer than this many times the longest step."""
_MOST_WHOLE_WORK = 20_000_000
"""The limit on m·max(m, n)², for m equalities in n whole variables."""
_MOST_ACTIVATIONS = 40
_MARGIN = 1e-14
"""A step aims inside an inequality by this share of its terms, so that rounding cannot break it."""


def sides_in(graph: Graph) -> Sides:
    return lambda comparisons: evaluator(graph, [one.node for one in comparisons])


def repair_for(
    sides: Sides, comparisons: list[Comparison], space: Space, tolerance: float
) -> Callable[..., Matrix] | None:
    """The projections that these comparisons need, in turn. None if nothing can move."""
    reals = movable_columns(space)
    wholes = space.columns_of("real", "integer", "boolean") & (space.levels > 1)
    # A switch stays as it is, or the variables that depend on it would come and go.
    switches = {name for variable in space.conditional for name, _ in variable.when}
    wholes[[v.columns.start for v in space.variables if v.name in switches]] = False
    with_reals, with_wholes = reading_any(comparisons, reals), reading_any(comparisons, wholes)
    count, width = length_of(with_wholes), int(columns_read(with_wholes, wholes).sum())
    if count * max(count, width) ** 2 > _MOST_WHOLE_WORK:
        with_wholes = []
    without_reals = [one for one in with_wholes if one not in with_reals]
    stages: list[Projection] = []
    if without_reals:
        stages.append(WholeProjection(sides, without_reals, space, wholes, tolerance))
    if with_reals:
        stages.append(Projection(sides, with_reals, space, reals, tolerance))
    if with_wholes != without_reals:
        stages += [WholeProjection(sides, with_wholes, space, wholes, tolerance), stages[-1]]

    def repair(points: Matrix, held: Mask | None = None) -> Matrix:
        """The numbers that are `held` do not move."""
        return reduce(lambda moved, stage: stage(moved, held), stages, points)

    return repair if stages else None


def room_for(tolerance: float) -> float:
    """How far from 0 a repair may leave an equality. A tolerance up to 1e-6 counts as exact."""
    return max(tolerance - _TIGHT_TOLERANCE, 0.0)


class Projection:
    """A callable from candidates to points nearby that meet the comparisons."""

    _most_halvings = 12

    def __init__(
        self,
        sides: Sides,
        comparisons: list[Comparison],
        space: Space,
        movable: Mask,
        tolerance: float,
    ) -> None:
        self._sides, self._linear = sides(comparisons), all(one.linear for one in comparisons)
        self._equal = for_each_element([one.equality for one in comparisons], comparisons)
        self._columns = np.flatnonzero(columns_read(comparisons, movable))
        self._low, self._high = space.low[self._columns], space.high[self._columns]
        self._log = space.log[self._columns]
        self._span = self._high - self._low
        self._span[self._log] = np.log(self._high[self._log]) - np.log(self._low[self._log])
        self._space, self._unit = space, space.step[self._columns]
        # Reals slow down near their bounds only if the problem has no whole variables, because a
        # constraint like `amount <= 10*on` needs a real exactly at its bound.
        self._scales_by_bounds = not space.step.any()
        self._room = room_for(tolerance)
        self._met = min(tolerance, _TIGHT_TOLERANCE)

    def __call__(self, points: Matrix, held: Mask | None) -> Matrix:
        points = np.array(points, dtype=np.float64, order="C")
        rows = max(_NUMBERS_AT_ONCE // (self._columns.size * len(self._equal)), 1)
        with np.errstate(all="ignore"):
            for start in range(0, len(points), rows):
                some = slice(start, start + rows)
                self._project(points[some], None if held is None else held[some])
        return points

    def _project(self, points: Matrix, held: Mask | None) -> None:
        sides = self._sides(points)
        moving, enough = np.arange(len(points)), self._met * _PRECISION * self._equal
        for _ in range(_MOST_STEPS):
            beyond = (np.abs(self._residuals(sides[moving])) - enough).max(axis=1)
            moving = moving[(beyond > 0) & (beyond < np.inf)]
            if not moving.size:
                return
            moving = self._step(points, sides, moving, held)

    def _residuals(self, sides: Matrix) -> Matrix:
        sides = np.where(self._equal, sides, np.maximum(sides, 0.0))
        return sides - np.clip(sides, -self._room, self._room) if self._room else sides

    def _step(self, points: Matrix, sides: Matrix, moving: Indices, held: Mask | None) -> Indices:
        """Moves some rows of `points` and updates their `sides`. Gives those worth another step."""
        starts, residuals = points[moving], self._residuals(sides[moving])
        origins = np.ascontiguousarray(starts[:, self._columns])
        scales = np.where(self._log, origins * self._span, self._span)
        if self._linear:
            jacobian = self._fixed_jacobian
        else:
            deltas = self._deltas(origins, scales)
            probed = np.where(origins + deltas <= self._high, origins + deltas, origins - deltas)
            jacobian = self._jacobian(starts, sides[moving], probed)
        if self._space.conditional:
            jacobian = jacobian * self._space.active(starts).take(self._columns, 1)[..., np.newaxis]
        if held is not None:
            jacobian = jacobian * ~held[moving].take(self._columns, 1)[..., np.newaxis]
        if self._equal.all():
            steps, weights = self._solve(jacobian, residuals, scales, origins)
        else:
            steps, weights = self._solve_active(jacobian, sides[moving], scales, origins)
        before = _distance(residuals, weights)
        go_on = np.zeros(len(moving), dtype=np.bool_)
        # A row that is already within the tolerance fails from rounding, which halving cannot cure.
        may_halve = np.abs(residuals).max(axis=1) > self._met
        trying = np.flatnonzero(steps.any(axis=1))
        for halvings in range(self._most_halvings):
            trials = starts[trying]
            moved = origins[trying] + self._halved(steps[trying], halvings)
            trials[:, self._columns] = np.clip(moved, self._low, self._high)
            trials = self._space.canonical(trials)
            found = self._sides(trials)
            after = _distance(self._residuals(found), weights[trying])
            better = after < before[trying]
            points[moving[trying[better]]] = trials[better]
            sides[moving[trying[better]]] = found[better]
            go_on[trying] = after < _PROGRESS * before[trying]
            trying = trying[~better & may_halve[trying]]
            if not trying.size:
                break
        return moving[go_on]

    def _deltas(self, origins: Matrix, scales: Matrix) -> Matrix:
        deltas = 1e-7 * np.maximum(np.abs(origins), 1e-4 * scales)
        return np.minimum(deltas, (self._high - self._low) / 2)

    def _solve(
        self, jacobian: Matrix, residuals: Matrix, scales: Matrix, origins: Matrix
    ) -> tuple[Matrix, Matrix]:
        """Variables near the bound that they head for move less, so that few are cut off there.

        Clipping would map many candidates to one point, which the search sees as a plateau.
        """
        lowest, highest = self._low - origins, self._high - origins
        steps, weights = newton_steps(jacobian, residuals, scales, lowest, highest)
        if not self._scales_by_bounds:
            return steps, weights
        rooms = np.where(steps > 0, highest, np.where(steps < 0, -lowest, np.inf))
        rooms = np.minimum(rooms / scales, 1.0)
        reach = _NEAR_BOUND * np.abs(steps / scales).max(axis=1, keepdims=True)
        # Very short steps are not scaled, so that a solver's finite differences stay accurate.
        reach = np.maximum(reach - 1e-4, 0.0)
        shares = np.fmax(rooms / (rooms + reach), 1e-6)
        steps, _ = newton_steps(jacobian, residuals, scales * np.sqrt(shares), lowest, highest)
        return steps, weights

    def _solve_active(
        self, jacobian: Matrix, sides: Matrix, scales: Matrix, origins: Matrix
    ) -> tuple[Matrix, Matrix]:
        """An active-set method. Within a step it only adds inequalities; each step starts anew."""
        residuals = self._residuals(sides)
        margins = _MARGIN * _along(np.abs(jacobian), np.abs(origins))
        aims, active = (
            np.where(self._equal, residuals, sides + margins),
            self._equal | (residuals > 0),
        )
        for _ in range(_MOST_ACTIVATIONS):
            # Only the active ones are solved for, since the time grows with their number cubed.
            first = (~active).argsort(axis=1, kind="stable")[:, : active.sum(axis=1).max()]
            own = np.take_along_axis(jacobian * active[:, np.newaxis], first[:, np.newaxis], 2)
            wanted = np.take_along_axis(np.where(active, aims, 0.0), first, 1)
            steps, found = self._solve(np.ascontiguousarray(own), wanted, scales, origins)
            crossed = ~active & (self._residuals(sides + _along(jacobian, steps)) > 0)
            if not crossed.any():
                break
            active |= crossed
        weights = np.zeros(sides.shape)
        np.put_along_axis(weights, first, found, 1)
        return steps, weights

    def _halved(self, steps: Matrix, times: int) -> Matrix:
        return steps * 0.5**times

    @cached_property
    def _fixed_jacobian(self) -> Matrix:
        corner = self._space.low[np.newaxis]
        return self._jacobian(corner, self._sides(corner), self._high[np.newaxis])

    def _jacobian(self, starts: Matrix, sides: Matrix, probed: Matrix) -> Matrix:
        """Finite differences, by row, moving variable and equality."""
        count, width = probed.shape
        found = np.empty((count * width, len(self._equal)))
        at_once = max(_NUMBERS_AT_ONCE // starts.shape[1], 1)
        for first in range(0, count * width, at_once):
            rows, places = np.divmod(np.arange(first, min(first + at_once, count * width)), width)
            probes = starts[rows]
            probes[np.arange(len(rows)), self._columns[places]] = probed[rows, places]
            found[first : first + at_once] = self._sides(probes)
        rises = found.reshape(count, width, -1) - sides[:, np.newaxis]
        jacobian = rises / (probed - starts[:, self._columns])[..., np.newaxis]
        return np.ascontiguousarray(np.where(np.isfinite(jacobian), jacobian, 0.0))


class WholeProjection(Projection):
    """Rounds the step that reals would take, and makes up for the rounding in whole moves."""

    _most_halvings = 3

    def _residuals(self, sides: Matrix) -> Matrix:
        excesses = np.where(self._equal, np.abs(sides), sides)
        return np.where(excesses <= self._room + self._met, 0.0, sides)

    def _deltas(self, origins: Matrix, scales: Matrix) -> Matrix:
        return np.ones_like(origins) * self._unit

    def _solve(
        self, jacobian: Matrix, residuals: Matrix, scales: Matrix, origins: Matrix
    ) -> tuple[Matrix, Matrix]:
        steps, weights = super()._solve(jacobian, residuals, scales, origins)
        unit = self._unit
        steps = np.where(np.isfinite(steps), steps, 0.0)
        counts = (np.rint(of / unit) for of in (steps, self._low - origins, self._high - origins))
        return whole_steps(jacobian * unit[:, np.newaxis], residuals, *counts) * unit, weights

    def _halved(self, steps: Matrix, times: int) -> Matrix:
        return np.trunc(super()._halved(np.rint(steps / self._unit), times)) * self._unit


def _along(jacobian: Matrix, steps: Matrix) -> Matrix:
    """The change that each row's step makes in the sides of its comparisons."""
    return (jacobian * steps[..., np.newaxis]).cumsum(axis=1)[:, -1]


def _distance(residuals: Matrix, weights: Matrix) -> Vector:
    """The squared distance from the equalities. `cumsum` adds in one order in any batch."""
    return np.square(residuals * weights).cumsum(axis=1)[:, -1]
