"""Many short runs of a greedy differential evolution, for narrow basins and whole variables.

A run is a (μ + λ) search with a shrinking population, after ideas of Vaneev's BiteOpt. A child is a
good individual plus two differences, one of which leads from a bad individual to a good one. Some
children jump in a single variable instead, which keeps a run from ending at the first ledge.

Runs race as in successive halving (Jamieson and Talwalkar, 2016): at each of three gates, a run
ends if it is behind most of those that came there before it.

Late in the budget most runs are hops, as in monotonic basin hopping: a smaller population starts
close to the best point, with only some variables spread over their whole range.
"""

import math
from statistics import median_high

import numpy as np

from skerry_engine.algorithms.continuous import largest_population
from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY

_TURNOVERS = 85
"""A run's evaluations for each individual that it starts with."""
_FEWEST_CHILDREN, _FEWEST_INDIVIDUALS, _LAST_SHARE = 12, 12, 0.3
_CR, _JUMPING = 0.9, 0.2
_GATES = (0.3, 0.5, 0.7)
"""Shares of a run's evaluations."""
_HEAD_START, _TRIAL_RUNS = 0.3, 3
"""The other solvers have this share of the budget first. Then it has these runs to beat them."""
_AMPLE = 3500
"""Among reals alone, it gets its full share only with so many evaluations for each."""
_LATE, _HOPPING = 0.5, 0.75
_FREED, _REACH = 0.3, 0.05
"""The share of the variables that a hop spreads, and how far the others start from the best."""
_SAME_BASIN = 0.1
"""The root mean square of two results' differences, below which they count as one."""
_POLISHED = 0.15
"""How far other solvers may have taken the best point from where a run of its own left it."""
_REMEMBERED = 40
_WAITING, _BEHIND, _LEAST_NOVELTY = 0.003, 0.03, 0.03


class ShortRuns(Solver):
    name = "short_runs"
    saved = (
        *("genes", "keys", "children", "size", "progress", "hop"),
        *("at_gates", "results", "novel", "won"),
    )

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.genes = self.children = np.empty((0, context.dimension))
        self.keys: Vector = np.empty(0)
        """Of the population, which stands in order from the best."""
        self.size, self.progress = 0, 0.0
        """The run's first population, and the share of its evaluations that it has spent."""
        self.hop = False
        self.at_gates: list[list[float]] = [[] for _ in 2 * _GATES]
        """The latest runs' best keys at each gate, and after those the hops'."""
        self.results: list[Vector] = []
        self.novel: list[bool] = []
        """Where the latest runs that were no hops ended, and whether in a new basin."""
        self.won: list[Vector] = []
        """The portfolio's best point when a run last reached its value, if any has."""

    @property
    def merit(self) -> float:
        """Restarts only pay if they end in different basins, and it has found the best point."""
        context = self.context
        if context.cube.levels.any():
            return 1.0
        if context.spent < _HEAD_START * (context.budget or 0):
            return _WAITING
        room = min(((context.budget or math.inf) / (_AMPLE * context.dimension)) ** 2, 1.0)
        novelty = max(float(np.mean(self.novel[1:] or [True])) ** 2, _LEAST_NOVELTY)
        leads = len(self.novel) < _TRIAL_RUNS or _near(context.best, self.won, _POLISHED)
        return room * novelty * (1.0 if leads else _BEHIND)

    def ask(self) -> Matrix:
        self.children = self._offspring() if len(self.keys) else self._first_population()
        return self.children

    def adopt(self, moved: Matrix) -> None:
        self.children = moved

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        before = self.progress
        self.progress += len(scores) / (_TURNOVERS * self.size)
        # One individual for each key, or copies of a point of whole variables would take over.
        keys, rows = np.unique(np.append(scores[:, KEY], self.keys), return_index=True)
        size = round(self.size * (1 - (1 - _LAST_SHARE) * min(self.progress, 1.0)))
        self.genes, self.keys = np.vstack((self.children, self.genes))[rows[:size]], keys[:size]
        if leads := keys[0] <= self.context.best_key:
            self.won = [self.context.best]
        if (self._loses_race(before) and not leads) or self.progress >= 1:
            if not self.hop:
                new = not _near(self.genes[0], self.results, _SAME_BASIN)
                self.novel = [*self.novel, new][-_REMEMBERED:]
                self.results = [*self.results, self.genes[0].copy()][-_REMEMBERED:]
            self.genes, self.keys = self.genes[:0], self.keys[:0]
        return True

    def _loses_race(self, before: float) -> bool:
        for number, gate in enumerate(_GATES, self.hop * len(_GATES)):
            if before < gate <= self.progress:
                key, earlier = self.keys.item(0), self.at_gates[number]
                self.at_gates[number] = [*earlier, key][-_REMEMBERED:]
                return bool(earlier) and key > median_high(earlier)
        return False

    def _first_population(self) -> Matrix:
        context, n, stream = self.context, self.context.dimension, self.stream
        late = context.spent > _LATE * (context.budget or 2 * _AMPLE * n)
        self.hop = late and stream.chance() < _HOPPING
        usual = (20 + 4 * n) / (1 + self.hop)
        affordable = min(context.left / _TURNOVERS, largest_population(n) / 4)
        self.size, self.progress = int(max(min(usual, affordable), _FEWEST_INDIVIDUALS)), 0.0
        if self.hop:
            reach = np.where(stream.uniform(n) < _FREED, 1.0, _REACH)
            low, high = (context.best - reach).clip(0.0, 1.0), (context.best + reach).clip(0.0, 1.0)
            return np.asarray(low + stream.uniform(2 * self.size, n) * (high - low))
        # Some runs favour the middle of the ranges, where their authors expect the optimum.
        return np.asarray(stream.uniform(1 + (stream.chance() < 0.5), 2 * self.size, n).mean(0))

    def _offspring(self) -> Matrix:
        genes, stream, n = self.genes, self.stream, self.context.dimension
        count = self.context.in_batches(_FEWEST_CHILDREN)
        base, good = (stream.uniform(2, count) ** 2 * len(genes) / 2).astype(np.int64)
        one, other, mate = genes[stream.integers(len(genes), 3, count)]
        weights, jumping, reach, back = stream.uniform(4, count, 1)
        mutants = genes[base] + (0.25 + weights / 2) * (genes[good] - genes[~good] + one - other)
        children = np.where(stream.uniform(count, n) < _CR, mutants, mate)
        jumps = 0.4 * 0.03 ** (reach * reach) * stream.normal(count, 1)
        jumped = genes[base] + jumps * (stream.integers(n, count, 1) == np.arange(n))
        children = np.where(jumping < _JUMPING, jumped, children)
        # A gene past a bound goes to a random place between the base and that bound.
        inside = children.clip(0.0, 1.0)
        return np.asarray(inside + (inside != children) * back * (genes[base] - inside))


def _near(genes: Vector, others: list[Vector], distance: float) -> bool:
    return any(np.square(genes - other).mean() < distance**2 for other in others)
