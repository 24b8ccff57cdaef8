"""The distances of a tour problem, and each city's nearest neighbours."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from skerry_engine.core.arrays import Indices, Matrix, Vector

_NEIGHBOURS = 10


class DistanceTable:
    def __init__(self, numbers: Matrix, measure: Callable[[int], Vector] | None = None) -> None:
        """`numbers` are the matrix, or places between which `measure` gives a row of it."""
        self.numbers, self._measure = numbers, measure

    @cached_property
    def symmetric(self) -> bool:
        return self._measure is not None or bool((self.numbers == self.numbers.T).all())

    @cached_property
    def destinations(self) -> Indices:
        """For each city, the nearest ones to go to, the nearest first."""
        cities = len(self.numbers)
        return _nearest(
            map(self._measure, range(cities)) if self._measure else self.numbers, cities
        )

    @cached_property
    def origins(self) -> Indices:
        """For each city, the nearest ones to come from."""
        return self.destinations if self.symmetric else _nearest(self.numbers.T, len(self.numbers))


def _nearest(rows: Iterable[Vector], cities: int) -> Indices:
    count = min(_NEIGHBOURS, cities - 1)
    nearest = np.empty((cities, count), np.int64)
    for city, row in enumerate(rows):
        close = np.flatnonzero(row <= np.partition(row, count)[count])
        # Among equal distances the next higher cities come first, so that not all pick city 0.
        close = np.concatenate((close[close > city], close[close < city]))
        nearest[city] = close[row[close].argsort(kind="stable")[:count]]
    return nearest
