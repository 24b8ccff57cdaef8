"""Simplex crossover, SPX (Tsutsui, Yamamura and Higuchi, 1999).

A child is uniform in the simplex of m parents x_k, enlarged about their centre c:

    c + ε Σ w_k (x_k − c),  with w uniform on the unit simplex

By default m is one more than the variables, and the expansion rate ε is √(m + 1). The GA selects
pairs, so a pair takes its further parents from the pairs after it, which are in random order.
Children are clipped to the bounds.
"""

import math

import numpy as np

from skerry_engine.core.arrays import Matrix, Vector, Words
from skerry_engine.core.stream import draw, nth_coarse, reserve
from skerry_engine.jit.kernel import kernel
from skerry_engine.jit.tape import step
from skerry_engine.jit.vector_math import fma, rough_log
from skerry_engine.operators.base import Crossover
from skerry_engine.operators.crossover.spec import SimplexSpec


class Simplex(Crossover[SimplexSpec]):
    in_steps = True

    def cross(self, mothers: Matrix, fathers: Matrix) -> None:
        count = min(self.spec.parents or mothers.shape[1] + 1, 2 * len(mothers))
        expansion = math.sqrt(count + 1) if self.spec.expansion is None else self.spec.expansion
        _cross(
            self.stream.words, mothers, fathers, count, np.array((self.spec.rate, expansion), float)
        )
        self.coding.legalize(mothers)
        self.coding.legalize(fathers)


@step
def _cross(words: Words, mothers: Matrix, fathers: Matrix, count: int, settings: Vector) -> None:
    (pairs, length), rate, expansion = mothers.shape, settings[0], settings[1]
    # The corners are added four at a time, and those beyond the last have no weight.
    weights = np.zeros((count + -count % 4, 2 * pairs))
    _draw_weights(words, weights[:count], expansion)
    # Mothers and fathers take turns in the pool, and a pair's corners begin at its own place.
    # They are measured from the first mother, so that equal parents have exactly equal children.
    pool, origin = np.empty((2 * pairs + len(weights), length)), mothers[0].copy()
    for row in range(len(pool)):
        parent = (fathers if row % 2 else mothers)[row // 2 % pairs]
        for j in range(length):
            pool[row, j] = parent[j] - origin[j]
    for pair in range(pairs):
        if draw(words) >= rate:
            continue
        first, second = mothers[pair], fathers[pair]
        for j in range(length):
            first[j] = second[j] = origin[j]
        for k in range(0, count, 4):
            x, a, b = pool[2 * pair + k :], weights[k:, 2 * pair], weights[k:, 2 * pair + 1]
            a0, a1, a2, a3, b0, b1, b2, b3 = a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3]
            for j in range(length):
                x0, x1, x2, x3 = x[0, j], x[1, j], x[2, j], x[3, j]
                first[j] = fma(a0, x0, fma(a1, x1, fma(a2, x2, fma(a3, x3, first[j]))))
                second[j] = fma(b0, x0, fma(b1, x1, fma(b2, x2, fma(b3, x3, second[j]))))


@kernel
def _draw_weights(words: Words, weights: Matrix, expansion: float) -> None:
    """A column for each child. Exponential numbers over their sum are uniform on the simplex."""
    (count, children), shift = weights.shape, (1 - expansion) / len(weights)
    draws, totals = reserve(words, weights.size), np.zeros(children)
    for i in range(weights.size):
        weights.flat[i] = 1.0 - nth_coarse(draws, i)
    for corner in range(count):
        for child in range(children):
            weights[corner, child] = exponential = 1e-300 - rough_log(weights[corner, child])
            totals[child] += exponential
    for child in range(children):
        totals[child] = expansion / totals[child]
    for corner in range(count):
        for child in range(children):
            weights[corner, child] = weights[corner, child] * totals[child] + shift
