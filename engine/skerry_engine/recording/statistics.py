"""The statistics of a population, and an island's rows of them."""

import math
from array import array

import numpy as np

from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.scores import KEY, VALUE
from skerry_engine.core.space import Space
from skerry_engine.jit.kernel import kernel
from skerry_engine.jit.tape import step
from skerry_engine.recording.records import GENERATION_COLUMNS
from skerry_engine.spec.problem import Outline

_SIGNED = [GENERATION_COLUMNS.index(name) for name in ("best", "mean", "worst", "best_so_far")]
_SCALES, _TOTALS, _SQUARES = range(3)


class Logbook:
    """The rows that were recorded since the last drain."""

    def __init__(self, island: int, space: Space, sign: float) -> None:
        self.island = island
        self._sign = sign
        span = space.high - space.low
        self._sums = np.zeros((3, len(span)))
        np.divide(1.0, span, out=self._sums[_SCALES], where=span > 1e-300)
        self.figures = np.empty(5)
        """The best, mean, standard deviation and worst value, and the diversity."""
        self._cells = array("d")

    def measure(self, points: Matrix, scores: Matrix) -> None:
        """The population for the next row."""
        _describe(scores, self.figures)
        _measure_diversity(points, self._sums, self.figures[4:])

    def record(
        self,
        counts: tuple[int, int, int],
        best_so_far: float,
        optima: float,
        volume: float | None = None,
    ) -> None:
        """`counts` are the generation, the evaluations and the invalid ones. Values are minimised.

        With several objectives, the row speaks of the front's `volume` and not of one value.
        """
        generation, evaluations, invalid = counts
        best, mean, std, worst, diversity = self.figures.tolist()
        if volume is not None:
            best, mean, std, worst = volume, math.nan, math.nan, math.nan
        self._cells.fromlist([self.island, generation, evaluations, best, mean, std, worst])
        self._cells.fromlist([best_so_far, diversity, invalid, optima])

    def extend(self, rows: Matrix) -> None:
        self._cells.frombytes(rows.tobytes())

    def drain(self) -> Matrix:
        rows: Matrix = np.array(self._cells).reshape(-1, len(GENERATION_COLUMNS))
        rows[:, _SIGNED] *= self._sign
        del self._cells[:]
        return rows + 0.0

    def __len__(self) -> int:
        return len(self._cells) // len(GENERATION_COLUMNS)


def optima_held(points: Matrix, outline: Outline) -> int:
    assert outline.optima is not None
    return _count_held(np.ascontiguousarray(points), outline.optima, outline.optimum_radius)


@kernel
def _count_held(points: Matrix, optima: Matrix, radius: float) -> int:
    held = 0
    for k in range(len(optima)):
        for i in range(len(points)):
            square = 0.0
            for j in range(optima.shape[1]):
                square += (points[i, j] - optima[k, j]) ** 2
            if math.sqrt(square) <= radius:
                held += 1
                break
    return held


def describe_values(scores: Matrix) -> list[float]:
    """The best, mean, standard deviation and worst of the valid minimised values, or NaN."""
    _describe(scores, figures := np.empty(4))
    return list(figures.tolist())


@step
def _describe(scores: Matrix, figures: Vector) -> None:
    best, worst, count, largest = 0, 0, 0, 0.0
    lowest, highest = math.inf, -math.inf
    for i in range(len(scores)):
        key = scores[i, KEY]
        if key < math.inf:
            count += 1
            size = abs(scores[i, VALUE])
            largest = size if size > largest else largest
            if key < lowest:
                best, lowest = i, key
            if key > highest:
                worst, highest = i, key
    if count == 0:
        figures[0] = figures[1] = figures[2] = figures[3] = math.nan
        return
    # A power of two keeps the squares of huge and tiny values in range, and changes no digit.
    shrink = 2.0**-600 if largest > 1e150 else 2.0**600 if largest < 1e-140 else 1.0
    # Offsets are taken from the best value, so that equal values have a spread of exactly 0.
    origin, total, squares = scores[best, VALUE] * shrink, 0.0, 0.0
    for i in range(len(scores)):
        if scores[i, KEY] < math.inf:
            offset = scores[i, VALUE] * shrink - origin
            total += offset
            squares += offset * offset
    mean = total / count
    variance = squares / count - mean * mean
    spread = 0.0 if variance < 0.0 else math.sqrt(variance)
    figures[0], figures[1] = scores[best, VALUE], (origin + mean) / shrink
    figures[2], figures[3] = spread / shrink, scores[worst, VALUE]


@step
def _measure_diversity(points: Matrix, sums: Matrix, diversity: Vector) -> None:
    """The mean over the variables of their standard deviation, as a share of their range."""
    count, length = points.shape
    for i in range(count):
        for j in range(length):
            offset = (points[i, j] - points[0, j]) * sums[_SCALES, j]
            sums[_TOTALS, j] += offset
            sums[_SQUARES, j] += offset * offset
    total, varying = 0.0, 0
    for j in range(length):
        mean = sums[_TOTALS, j] / count
        variance = sums[_SQUARES, j] / count - mean * mean
        total += 0.0 if variance < 0.0 else math.sqrt(variance)
        varying += sums[_SCALES, j] > 0.0
        sums[_TOTALS, j] = sums[_SQUARES, j] = 0.0
    diversity[0] = total / varying if varying else 0.0
