"""The paid evaluations that tell most about the slopes at the best point.

A fit's standard errors need a Jacobian, and a user's function must not be called for it. Any n
points around a centre give one by interpolation, the simplex gradient. The error of a difference
over a distance d is taken as noise + d², and a QR factorisation with pivoting picks the n points
that suffer least from it. A least-squares solver's own probes are nearly always the winners.
"""

import math
from copy import copy

import numpy as np

from skerry_engine.analysis.slopes import Slopes, fitted_columns, magnitudes
from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.blas import one_thread
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.space import Space
from skerry_engine.core.state import State, Stateful
from skerry_engine.spec.problem import Outline

_MOST_NUMBERS = 1_000_000
"""The size of the largest Jacobian. Every checkpoint holds a few times as many numbers."""
_MOST_PARAMETERS = 500
_FARTHEST = 0.1
_LARGEST_ERROR = 0.03
_GOOD_ENOUGH = 10
"""A stencil is kept as it is while its error is below this multiple of the least possible."""
_CENTRES = 4


class _Stencil(Stateful):
    """A row is a key, a point and its answer. The first of `rows` is the centre."""

    saved = ("rows", "spare")

    def __init__(self, space: Space, width: int, noise: float) -> None:
        self._space, self._noise = space, noise
        self._point = slice(1, 1 + space.dimension)
        self.rows: Matrix = np.empty((0, width))
        self.spare: Matrix = np.empty((0, width))
        """The best point with its own neighbours, until they are enough to replace `rows`."""

    def renew(self, new: Matrix, best: Vector) -> None:
        pool = np.vstack((best, self.rows, self.spare, new))
        kept = self.error(best)
        if kept < _GOOD_ENOUGH * math.sqrt(self._noise):
            return
        centres, away = [1] if len(self.rows) else [], np.ones(len(pool), bool)
        for _ in range(_CENTRES):
            if away.any():
                centres.append(int(np.where(away, pool[:, 0], np.inf).argmin()))
                away &= self._offsets(pool, pool[centres[-1]])[1] > 100 * math.sqrt(self._noise)
        for centre in centres:
            rows = pool[[centre, *self._choose(pool, pool[centre])]]
            if centre == 0:
                self.spare = rows
            if (error := self.error(best, rows)) < kept:
                self.rows, kept = rows, error

    def error(self, best: Vector, rows: Matrix | None = None) -> float:
        """The relative error made by taking these rows' slopes for those at the best point."""
        rows = self.rows if rows is None else rows
        if not len(rows):
            return math.inf
        own = self._own_error(rows)
        return own + float(self._offsets(rows[:1], best)[1][0])

    def slopes(self, best: Vector) -> Slopes:
        steps, changes = self._differences()
        jacobian = np.ascontiguousarray(np.linalg.solve(steps, changes).T)
        return Slopes(best[self._point.stop :], jacobian, max(self._own_error(self.rows), 1e-7))

    def contradicts(self, slopes: Slopes, residuals: int) -> bool:
        """Whether the residuals change otherwise than these slopes say, as after rounding."""
        steps, changes = self._differences()
        jacobian, changes = slopes.jacobian[:residuals], changes[:, :residuals]
        expected = np.abs(steps) @ np.linalg.norm(jacobian, axis=0)
        # Curvature explains a miss that grows with the distance.
        allowed = 0.1 + 100 * self._offsets(self.rows[1:], self.rows[0])[1]
        return bool(
            (np.linalg.norm(changes - steps @ jacobian.T, axis=1) > allowed * expected).any()
        )

    def _differences(self) -> tuple[Matrix, Matrix]:
        differences = self.rows[1:] - self.rows[0]
        columns = fitted_columns(self._space, self.rows[0, self._point])
        return differences[:, 1 + columns], differences[:, self._point.stop :]

    def _own_error(self, rows: Matrix) -> float:
        weighted = self._weighted(rows[1:], rows[0])
        if len(weighted) < max(weighted.shape[1], 1):
            return math.inf
        return float(1 / np.linalg.svd(weighted, compute_uv=False)[-1])

    def _choose(self, pool: Matrix, centre: Vector) -> Indices:
        from scipy.linalg import qr  # takes a while to load, and few jobs get here

        weighted = self._weighted(pool, centre)
        useful = np.flatnonzero(weighted.any(axis=1))
        if not len(useful):
            return useful
        order: Indices = qr(weighted[useful].T, mode="r", pivoting=True)[1]
        return useful[order[: weighted.shape[1]]]

    def _weighted(self, rows: Matrix, centre: Vector) -> Matrix:
        offsets, distances = self._offsets(rows, centre)
        weights = np.where(distances < _FARTHEST, 1 / (self._noise + distances**2), 0.0)
        return offsets * weights[:, np.newaxis]

    def _offsets(self, rows: Matrix, centre: Vector) -> tuple[Matrix, Vector]:
        """The offsets in the fitted columns, and their lengths: infinite if another one differs."""
        point = centre[self._point]
        offsets = (rows[:, self._point] - point) / magnitudes(self._space, point)
        columns = fitted_columns(self._space, point)
        apart = np.delete(offsets, columns, axis=1).any(axis=1)
        offsets = offsets[:, columns]
        return offsets, np.where(apart, np.inf, np.linalg.norm(offsets, axis=1))


class Neighbours(Stateful):
    """What it keeps does not depend on the portions in which evaluations are added."""

    saved = ("best", "waiting", "fine", "coarse")

    def __init__(self, outline: Outline) -> None:
        self._outline, dimension = outline, outline.space.dimension
        width = 1 + dimension + outline.residuals + outline.constraints + outline.equalities
        self.wanted = (
            outline.residuals > 0
            and dimension <= _MOST_PARAMETERS
            and dimension * width <= _MOST_NUMBERS
        )
        self._batch = max(min(20_000 // width, 500), 2 * dimension + 2)
        self.best: Vector | None = None
        self.waiting: list[Matrix] = []
        self.fine = _Stencil(outline.space, width, 1e-15)
        self.coarse = _Stencil(outline.space, width, 1e-7)
        """For functions whose last digits are rounded off or noisy."""

    def state(self) -> State:
        """Empty for the many runs that are no fit."""
        return super().state() if self.wanted else {}

    def restore(self, state: State) -> None:
        if state:
            super().restore(state)

    def add(self, points: Matrix, keys: Vector, outcomes: Outcomes) -> None:
        parts = outcomes.residuals, outcomes.constraints, outcomes.equalities
        rows = np.column_stack((keys, points, *(part for part in parts if part is not None)))
        if outcomes.residuals is None or rows.shape[1] != self.fine.rows.shape[1]:
            return  # failures alone
        if len(rows := rows[np.isfinite(rows).all(axis=1)]):
            self.waiting.append(rows)
        if sum(map(len, self.waiting)) >= self._batch:
            rows = np.vstack(self.waiting)
            whole = len(rows) - len(rows) % self._batch
            for start in range(0, whole, self._batch):
                self._digest(rows[start : start + self._batch])
            self.waiting = [rows[whole:].copy()]

    def slopes(self) -> Slopes | None:
        """At the best point, or None if too little was evaluated around it."""
        final = copy(self)
        final.fine, final.coarse = fine, coarse = copy(self.fine), copy(self.coarse)
        if any(map(len, self.waiting)):
            final._digest(np.vstack(self.waiting))
        if (best := final.best) is None:
            return None
        wider = coarse.error(best) < _LARGEST_ERROR
        if fine.error(best) < _LARGEST_ERROR:
            slopes = fine.slopes(best)
            if not (wider and coarse.contradicts(slopes, self._outline.residuals)):
                return slopes
        return coarse.slopes(best) if wider else None

    def _digest(self, rows: Matrix) -> None:
        lowest = rows[rows[:, 0].argmin()]
        if self.best is None or lowest[0] < self.best[0]:
            self.best = lowest.copy()
        with one_thread(), np.errstate(all="ignore"):
            self.fine.renew(rows, self.best)
            self.coarse.renew(rows, self.best)
