"""The Jacobian of a least-squares problem at its best point."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.space import Space

_STEPS = 10.0 ** -np.arange(3, 13)
_EXACT = 1e-9
_UNUSABLE = 1e-2


@dataclass(frozen=True)
class Slopes:
    """An answer is the residuals, then the inequalities, then the equalities."""

    answer: Vector
    jacobian: Matrix
    """A row for each number of the answer, and a column for each of `fitted_columns`."""
    error: float
    """An estimate of a column's error, relative to its norm."""


def fitted_columns(space: Space, point: Vector) -> Indices:
    """The reals that exist at this point and can vary freely."""
    present = space.active(point[np.newaxis])[0]
    return np.flatnonzero(present & (space.step == 0) & (space.low < space.high))


def magnitudes(space: Space, point: Vector) -> Vector:
    """Each column's typical size at this point, to which finite-difference steps are scaled."""
    span = np.where(space.low < space.high, space.high - space.low, 1.0)
    lengths: Vector = np.abs(point).clip(np.where(space.log, 0, 1e-3 * span), span)
    return lengths


def central_slopes(answers: Callable[[Matrix], Matrix], space: Space, point: Vector) -> Slopes:
    """By central differences, for a function that costs nothing to call."""
    answer, lengths = answers(point[np.newaxis])[0], magnitudes(space, point)
    columns = fitted_columns(space, point)
    jacobian, worst = np.zeros((len(answer), len(columns))), 0.0
    for place, column in enumerate(columns.tolist()):
        slope, error = _central_slope(answers, point, column, lengths[column])
        if error < _UNUSABLE:
            jacobian[:, place], worst = slope, max(worst, error)
    return Slopes(answer, jacobian, worst)


def _central_slope(
    answers: Callable[[Matrix], Matrix], point: Vector, column: int, length: float
) -> tuple[Vector, float]:
    """Shortens the step until two in a row agree, or rounding takes over."""
    best, least, previous = np.empty(0), math.inf, None
    for step in _STEPS * length:
        pair = np.array([point, point])
        pair[:, column] += step, -step
        above, below = answers(pair)
        slope = (above - below) / (pair[0, column] - pair[1, column])
        if previous is not None:
            error = float(np.linalg.norm(slope - previous) / np.linalg.norm(slope))
            if error < least:
                best, least = slope, error
            if least < _EXACT or (least < 1e-4 and not error < 10 * least):
                break
        previous = slope
    return best, least
