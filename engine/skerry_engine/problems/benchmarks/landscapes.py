"""The real-valued benchmarks, as in the survey of Jamil and Yang (2013).

    rastrigin  Σ x² + A(1 − cos 2πx),  A = 10
    schwefel   Σ 418.9829 − x sin √|x|
    griewank   1 + Σ x²/4000 − Π cos(x_i/√i)
    ackley     20 + e − 20 exp(−0.2 √mean x²) − exp(mean cos 2πx)

The `potter_` forms are those of Potter and De Jong (1994): Rastrigin has A = 3, and Schwefel a plus
sign, which puts its minimum at −420.9687. Rastrigin and Ackley are rearranged so that no digits
cancel near the minimum. The compiled functions compute each variable's term in one flat loop, which
vectorises, and then add up the rows.
"""

import math

import numpy as np

from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.jit.kernel import kernel
from skerry_engine.jit.tape import step
from skerry_engine.jit.vector_math import cosines, sines, versine_of_turns

_SCHWEFEL_DEPTH = 418.9829


@kernel
def _add_rows(terms: Vector, sums: Vector) -> None:
    rows, length = sums.size, terms.size // max(sums.size, 1)
    # The additions of one row depend on each other; four rows at a time keep the processor busy.
    for row in range(0, rows, 4):
        rest = rows - 1 - row
        second, third, last = row + (rest > 0), row + 2 * (rest > 1), row + 3 * (rest > 2)
        a = b = c = d = 0.0
        for j in range(length):
            a, b = a + terms.flat[row * length + j], b + terms.flat[second * length + j]
            c, d = c + terms.flat[third * length + j], d + terms.flat[last * length + j]
        sums[row], sums[second], sums[third], sums[last] = a, b, c, d


@step
def _add_ripples(points: Matrix, factors: Vector, sums: Vector) -> None:
    bowl, ripple = factors[0], factors[1]
    terms = np.empty(points.size)
    for i in range(points.size):
        x = points.flat[i]
        terms[i] = bowl * x * x + ripple * versine_of_turns(x)
    _add_rows(terms, sums)


def _rippled_bowl(points: Matrix, bowl: float, ripple: float) -> Vector:
    """Σ bowl·x² + ripple·(1 − cos 2πx)"""
    _add_ripples(points, np.array((bowl, ripple)), sums := np.empty(len(points)))
    return sums


def _schwefel(points: Matrix, sign: float) -> Vector:
    x, waves, sums = points.ravel(), np.empty(points.size), np.empty(len(points))
    sines(np.sqrt(np.abs(x)), waves)
    _add_rows(_SCHWEFEL_DEPTH + sign * x * waves, sums)
    return sums


def sphere(points: Matrix) -> Vector:
    return _rippled_bowl(points, 1.0, 0.0)


def rastrigin(points: Matrix) -> Vector:
    return _rippled_bowl(points, 1.0, 10.0)


def potter_rastrigin(points: Matrix) -> Vector:
    return _rippled_bowl(points, 1.0, 3.0)


def schwefel(points: Matrix) -> Vector:
    return _schwefel(points, -1.0)


def potter_schwefel(points: Matrix) -> Vector:
    return _schwefel(points, 1.0)


def griewank(points: Matrix) -> Vector:
    waves = np.empty(points.shape)
    cosines((points / np.sqrt(np.arange(1, points.shape[1] + 1))).ravel(), waves.ravel())
    values: Vector = sphere(points) / 4000 + (1 - waves.prod(axis=1))
    return values


def ackley(points: Matrix) -> Vector:
    share = 1 / points.shape[1]
    funnel = np.expm1(-0.2 * np.sqrt(_rippled_bowl(points, share, 0.0)))
    values: Vector = -20 * funnel - math.e * np.expm1(-_rippled_bowl(points, 0.0, share))
    return values


potter_griewank, potter_ackley = griewank, ackley


def rosenbrock(points: Matrix) -> Vector:
    x, following = points[:, :-1], points[:, 1:]
    values: Vector = (100 * (following - x * x) ** 2 + (1 - x) ** 2).sum(axis=1)
    return values


def michalewicz(points: Matrix, steepness: float) -> Vector:
    grooves = np.sin(np.arange(1, points.shape[1] + 1) * points**2 / math.pi) ** 2
    values: Vector = -(np.sin(points) * grooves**steepness).sum(axis=1)
    return values


def styblinski_tang(points: Matrix) -> Vector:
    squares = points * points
    values: Vector = 0.5 * (squares * squares - 16 * squares + 5 * points).sum(axis=1)
    return values


def xin_she_yang(points: Matrix) -> Vector:
    values: Vector = np.abs(points).sum(axis=1) * np.exp(-np.sin(points**2).sum(axis=1))
    return values
