"""Friedman's (1937) test on ranks, and Holm-corrected tests of each pair of mean ranks.

This is Demšar's (2006) procedure, with García and Herrera's (2008) use of Holm's method for all
pairs. The critical difference is therefore Holm's, not Nemenyi's: exactly the pairs whose mean
ranks lie at least that far apart are significant.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skerry_engine.analysis.comparison import SIGNIFICANCE, holm
from skerry_engine.core.arrays import Matrix


@dataclass(frozen=True)
class Friedman:
    statistic: float
    p_value: float
    problems: int


@dataclass(frozen=True)
class RankPair:
    """`a` has the better mean rank."""

    a: str
    b: str
    p_value: float


def friedman(ranks: Matrix) -> Friedman:
    """`ranks` has a row for each problem, in which ties share their mean rank."""
    from scipy.special import chdtrc

    problems, algorithms = ranks.shape
    centred = ranks - (algorithms + 1) / 2
    # Dividing by the ranks' own spread is the correction for ties. If all tie, the test is 0.
    spread = float((centred**2).sum())
    statistic = (
        (algorithms - 1) * float((centred.sum(axis=0) ** 2).sum()) / spread if spread else 0.0
    )
    return Friedman(statistic, float(chdtrc(algorithms - 1, statistic)), problems)


def pairs_of(names: Sequence[str], ranks: Matrix) -> tuple[list[RankPair], float]:
    """All pairs, and the critical difference."""
    from scipy.special import ndtr, ndtri

    problems, algorithms = ranks.shape
    means = ranks.mean(axis=0)
    standard_error = math.sqrt(algorithms * (algorithms + 1) / (6 * problems))
    places = list(itertools.combinations(np.argsort(means, kind="stable"), 2))
    p_values = holm([2 * ndtr((means[a] - means[b]) / standard_error) for a, b in places])
    unsettled = max(1, sum(p_value > SIGNIFICANCE for p_value in p_values))
    critical = -float(ndtri(SIGNIFICANCE / (2 * unsettled))) * standard_error
    pairs = zip(places, p_values, strict=True)
    return [RankPair(names[a], names[b], p_value) for (a, b), p_value in pairs], critical
