"""UMDA (Mühlenbein and Paaß, 1996): each variable is drawn with the frequencies of its values among
the best of the last generation. That averages over ruggedness, in which a walk gets stuck.

Unlike in the paper, every value keeps a small chance, a generation's first candidate has the most
frequent values, and a run that stalls is followed by one with twice the population.
"""

import math

import numpy as np

from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.arrays import Indices, Matrix
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY, ranking

_SELECTED = 0.3
_FIRST_POPULATION, _MOST_GENES = 256, 500_000
_PATIENCE = 5
"""The generations without a better median that end a run."""


class Frequencies(Solver):
    name = "umda"
    saved = ("shares", "values", "population", "median", "idle")

    def __init__(self, context: Context, axes: Indices) -> None:
        super().__init__(context)
        self._axes, levels = axes, context.cube.levels[axes, np.newaxis]
        self._uniform = (np.arange(levels.max()) < levels) / levels
        self.shares: Matrix = self._uniform
        self.values = np.empty((0, len(axes)), np.int8)
        self.population, self.median, self.idle = context.in_batches(_FIRST_POPULATION), math.inf, 0

    def ask(self) -> Matrix:
        drawn = self.stream.uniform(self.population, len(self._axes), 1)
        self.values = (drawn > self.shares.cumsum(axis=1)[:, :-1]).sum(axis=2, dtype=np.int8)
        self.values[0] = self.shares.argmax(axis=1)
        return self.context.varied(self.context.best, self._axes, self.values)

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        order, n = ranking(scores), len(self._axes)
        best = self.values[order[: math.ceil(_SELECTED * len(order))], :, np.newaxis]
        shares = (best == np.arange(self._uniform.shape[1])).mean(axis=0)
        self.shares = shares + (self._uniform - shares) * 2 / n
        median = scores.item(order[len(order) // 2], KEY)
        self.median, self.idle = min(median, self.median), (self.idle + 1) * (median >= self.median)
        if self.idle >= _PATIENCE:
            self.shares, self.median, self.idle = self._uniform, math.inf, 0
            self.population *= 1 + (2 * self.values.size <= _MOST_GENES)
        return True
