"""The one ordering of candidates: direction, violation and invalid values in a single number.

A score is a row. Its KEY orders it: lower is better, whatever the problem. The key of a feasible
candidate is its minimised value (0 with several objectives). All infeasible ones lie above, in
order of violation, and an invalid one is infinite.
"""

import math

import numpy as np

from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector
from skerry_engine.core.ordering import violation_of
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.jit.kernel import inline
from skerry_engine.jit.tape import step
from skerry_engine.jit.vector_math import bits_float, float_bits

KEY, VIOLATION, VALUE = 0, 1, 2
"""The columns. The minimised values start at VALUE, and are NaN where the score is invalid."""

INFEASIBLE = 2.0**1004
"""The lowest key of an infeasible candidate."""

# Values above this are compressed, so that the keys of violations fit above all of them.
_HUGE = 2.0**996


def score(outcomes: Outcomes, signs: Vector, tolerance: float = 0.0) -> tuple[Matrix, int, int]:
    """The scores, the position of the first best one, and how many are invalid.

    `tolerance` is that of the equalities, if there are any.
    """
    scores, found = np.empty((len(outcomes.values), VALUE + len(signs))), np.empty(2, np.int64)
    score_into(scores, found, outcomes, signs, tolerance)
    return scores, found.item(0), found.item(1)


def score_into(
    scores: Matrix, found: Indices, outcomes: Outcomes, signs: Vector, tolerance: float
) -> None:
    """`found` gets the two numbers that `score` gives."""
    given = outcomes.excesses(tolerance)
    constraints = None if given is None else np.ascontiguousarray(given)
    _fill_scores(outcomes.values.ravel(), constraints, signs, scores, found)


def ranking(scores: Matrix) -> Indices:
    """Positions from the best to the worst; equals keep their order."""
    return scores[:, KEY].argsort(kind="stable")


def feasible(scores: Matrix) -> Mask:
    return scores[:, KEY] < INFEASIBLE


def valid(scores: Matrix) -> Mask:
    return scores[:, KEY] < math.inf


_violation_of = inline(violation_of)


@inline
def _key(value: float, violation: float) -> float:
    if violation > 0.0:
        return bits_float(float_bits(INFEASIBLE) + (float_bits(violation) >> 7))
    if value > _HUGE:
        return bits_float(float_bits(_HUGE) + ((float_bits(value) - float_bits(_HUGE)) >> 2))
    return value


@step
def _fill_scores(
    values: Vector, constraints: Matrix | None, signs: Vector, scores: Matrix, found: Indices
) -> None:
    best, best_key, invalid = 0, math.inf, 0
    for i in range(len(scores)):
        usable, violation = True, 0.0
        for j in range(signs.size):
            scores[i, VALUE + j] = value = signs[j] * values[i * signs.size + j]
            usable &= math.isfinite(value)
        if constraints is not None:
            violation = _violation_of(constraints[i])
            usable &= violation < math.inf
        key = _key(scores[i, VALUE] if signs.size == 1 else 0.0, violation)
        if not usable:
            key = violation = math.inf
            invalid += 1
            for j in range(signs.size):
                scores[i, VALUE + j] = math.nan
        scores[i, KEY], scores[i, VIOLATION] = key, violation
        if key < best_key:
            best, best_key = i, key
    found[0], found[1] = best, invalid
