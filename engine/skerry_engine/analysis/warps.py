"""Rising transformations of the values, among which a model's likelihood chooses.

A Gaussian process expects values that vary alike everywhere. An objective often spans decades, or
answers with a huge penalty (Snelson, Rasmussen and Ghahramani, 2004, "Warped Gaussian processes").
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from skerry_engine.core.arrays import Matrix, Vector

_TINY = 1e-100
_SHIFTS = np.logspace(-2, 1, 7)
"""Of the best value above 0, in typical distances of the others from it."""


@dataclass(frozen=True, slots=True)
class Warped:
    """The same values under several warps, a column for each, with mean 0 and variance 1."""

    targets: Matrix
    log_jacobians: Vector
    zeros: Vector
    """Where each warp puts the value 0. It matters only for constraints."""


def _standardized(columns: list[Vector], log_jacobians: list[float]) -> Warped:
    targets = np.column_stack(columns)
    mean, deviation = targets.mean(axis=0), np.maximum(targets.std(axis=0), _TINY)
    jacobians = np.array(log_jacobians) - len(targets) * np.log(deviation)
    return Warped((targets - mean) / deviation, jacobians, -mean / deviation)


def _within_one(values: Vector) -> Vector:
    return values / max(float(np.abs(values).max()), 1e-300)


def _above_best(values: Vector) -> tuple[Vector, float]:
    """How far each value lies above the lowest, and the median of those that do."""
    excess = _within_one(values)
    excess = excess - excess.min()
    above = np.sort(excess[excess > 0])
    return excess, max(float(above[len(above) // 2]), _TINY) if len(above) else 1.0


def objective_warps(values: Vector) -> Warped:
    """The identity, and a logarithm, a root and a square of the values under several shifts.

    A square makes a cone a bowl, and a root does so for a quartic.
    """
    excess, typical = _above_best(values)
    shifted = excess + typical * _SHIFTS[:, np.newaxis]
    logarithms = np.log(shifted)
    sums, doubling = logarithms.sum(axis=1), len(values) * np.log(2)
    columns = [excess, *logarithms, *np.sqrt(shifted), *shifted**2]
    jacobians = [0.0, *-sums, *(-sums / 2 - doubling), *(sums + doubling)]
    return _standardized(columns, jacobians)


def front_warps(values: Vector) -> Warped:
    """Volumes must keep their proportions, so only values far worse than most are drawn in."""
    excess, typical = _above_best(values)
    beyond = np.log(np.maximum(excess / (10 * typical), 1.0))
    return _standardized([np.minimum(excess / (10 * typical), 1.0) + beyond], [0.0])


def normal_scores(values: Vector) -> Warped:
    """The ranks, spread as a normal sample would be. Equal values get equal scores."""
    ordered = np.sort(values)
    ranks = (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / 2
    return _standardized([np.vectorize(NormalDist().inv_cdf)(ranks / len(values))], [0.0])


def constraint_warps(values: Vector) -> Warped:
    """The identity, and a warp that is linear around 0 and logarithmic far from it."""
    values = _within_one(values)
    typical = max(float(np.sort(np.abs(values))[len(values) // 3]), 1e-12)
    jacobian = -np.log(np.hypot(values, typical)).sum()
    return _standardized([values, np.arcsinh(values / typical)], [0.0, jacobian])


def equality_warp(values: Vector) -> tuple[Warped, float]:
    """The identity alone, as a quadratic is then modelled exactly, and the size of its unit."""
    largest = max(float(np.abs(values).max()), _TINY)
    return unwarped(values), largest * max(float(_within_one(values).std()), _TINY)


def unwarped(values: Vector) -> Warped:
    return _standardized([_within_one(values)], [0.0])
