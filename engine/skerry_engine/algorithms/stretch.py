"""A unit cube in which linear ranges of many decades leave room for their small values.

Bounds such as ±1e9 often only mean "unbounded", and a range from 1e-9 to 1 may hold its optimum in
any decade. Such a variable's axis is linear within its scale around 0, logarithmic from there, and
linear again over the outer nine tenths of the range.
"""

import numpy as np

from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.space import Space

_WIDE = 1e5
_WIDE_FOR_A_START = 1e3
"""An axis is stretched if a bound is this many times the variable's known scale."""
_OUTER = 20
"""The outer part is as long on the axis as this many factors of e."""
_MOST_DECADES = 100


def cube_for(space: Space, starts: Matrix) -> UnitCube | None:
    """None where no range is wide.

    A variable's scale is its size at the starts, or else its least size if not 0, or else 1.
    """
    reach = np.maximum(np.abs(space.low), np.abs(space.high))
    least = np.abs(np.clip(0.0, space.low, space.high))
    given = np.abs(starts).max(axis=0, initial=0.0)
    # A start that is 0 but for an earlier run's rounding errors says nothing of the scale.
    given[given < 1e-9 * np.minimum(reach, 1.0)] = 0.0
    scales = np.where(least > 0, least, 1.0)
    wide = reach >= _WIDE * scales
    scales = np.where(given > 0, np.where(wide, np.minimum(given, scales), given), scales)
    wide |= (given > 0) & (reach >= _WIDE_FOR_A_START * given)
    wide &= (space.step == 0) & ~space.log & (space.low < space.high)
    if not wide.any():
        return None
    return StretchedCube(space, np.where(wide, np.maximum(scales, reach / 10.0**_MOST_DECADES), 0))


class StretchedCube(UnitCube):
    def __init__(self, space: Space, scales: Vector) -> None:
        super().__init__(space, by_value=True)
        self._space, self._wide = space, np.flatnonzero(scales)
        self._axes = np.searchsorted(self.columns, self._wide)
        self._bounds = np.stack((space.low, space.high))[:, self._wide]
        self._knee = np.abs(self._bounds).max(axis=0) / _OUTER
        self._ratio = self._knee / scales[self._wide]
        self._start, end = self._stretched(self._bounds)
        self._length = end - self._start

    @property
    def origin(self) -> Vector:
        origin = super().origin
        origin[self._axes] = -self._start / self._length
        return origin

    def decode(self, fractions: Matrix) -> Matrix:
        points = super().decode(fractions)
        points[:, self._wide] = self._values(fractions[:, self._axes])
        return self._space.canonical(points)

    def encode(self, points: Matrix) -> Matrix:
        fractions = super().encode(points)
        fractions[:, self._axes] = self._fractions(points[:, self._wide])
        return fractions

    def _values(self, own: Matrix) -> Matrix:
        (low, high), stretched = self._bounds, self._start + own.clip(0.0, 1.0) * self._length
        inner = (self._knee * np.arcsinh(np.sinh(stretched) / self._ratio)).clip(low, high)
        return np.asarray(np.where(own <= 0, low, np.where(own >= 1, high, inner)))

    def _fractions(self, values: Matrix) -> Matrix:
        return np.asarray((self._stretched(values) - self._start) / self._length)

    def _stretched(self, values: Matrix) -> Matrix:
        return np.asarray(np.arcsinh(self._ratio * np.sinh(values / self._knee)))
