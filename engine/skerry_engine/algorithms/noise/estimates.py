"""What repeats of one point say: whether there is noise, and the point's true value."""

import math
from collections import defaultdict

import numpy as np

from skerry_engine.algorithms.base import Estimate
from skerry_engine.core.archive import digests
from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.ordering import violation_of
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY, VALUE, VIOLATION, valid

_ROUNDING = 1e-10
"""Values that differ by less than this share are the same sum in another order."""


def differ(first: Vector, second: Vector) -> bool:
    """A repeat that fails shows an unreliable objective, and says nothing of noise."""
    columns = [VIOLATION, VALUE]
    both_valid = max(first[KEY], second[KEY]) < math.inf
    return both_valid and not np.allclose(first[columns], second[columns], _ROUNDING, 0)


def most_repeated(points: Matrix, scores: Matrix) -> list[int]:
    """The rows of the point that has most of them, among those whose scores differ."""
    rows, usable = defaultdict(list), np.flatnonzero(valid(scores))
    for row, key in zip(usable.tolist(), digests(points[usable]), strict=True):
        rows[key].append(row)
    varying = (own for own in rows.values() if any(differ(*scores[[own[0], r]]) for r in own[1:]))
    return max(varying, key=len, default=[])


def readings(scores: Matrix, outcomes: Outcomes, tolerance: float) -> Matrix:
    """For each valid evaluation, its minimised value and then what is met at 0 or below."""
    excesses = outcomes.excesses(tolerance)
    values = scores[:, VALUE:]
    return (values if excesses is None else np.hstack((values, excesses)))[valid(scores)]


def estimate_of(point: Vector, repeats: Matrix) -> Estimate:
    """From one or more `readings`."""
    values = repeats[:, 0]
    error = float(values.std(ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else None
    # Each constraint goes by its interquartile mean. That is nearly as precise as its mean, and a
    # single wild value or raised flag does not decide it.
    cut = len(repeats) // 4
    middle = np.sort(repeats[:, 1:], axis=0)[cut : len(repeats) - cut]
    violation = violation_of((middle / len(middle)).sum(axis=0).tolist())
    return Estimate(point, float(values.mean()), violation, error)


def better_of(fresh: Estimate, earlier: Estimate) -> Estimate:
    """The earlier one only wins by two standard errors, so that luck seldom decides."""
    doubt = 2 * math.hypot(fresh.standard_error or math.inf, earlier.standard_error or 0.0)
    wins = (earlier.violation, earlier.value + doubt) < (fresh.violation, fresh.value)
    return earlier if wins else fresh
