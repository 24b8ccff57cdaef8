"""Multi-start local search over a subset by swaps, guided by a model of its items and pairs.

It alternates between two phases. First it evaluates the model's local minima, and random subsets
that teach the model. Then it descends from the best of those: it tries the swaps in the order that
the model predicts, and takes the first gain. At a new best subset it tries every swap, so that it
ends in a local optimum however poor the model is. Other variables keep the best point's values.
"""

import math

import numpy as np

from skerry_engine.algorithms.local.pair_model import PairModel
from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY

_MOST_STARTS = 200
_MOST_MODEL_WORK = 10_000_000
"""Starts × members² × items, for finding the model's minima."""


class SwapSearch(Solver):
    name = "swap_search"
    saved = ("model", "base", "members", "key", "settled", "settled_key", "swaps", "tried", "tries")

    def __init__(self, context: Context, columns: slice) -> None:
        super().__init__(context)
        self._columns, cube = columns, context.cube
        self._axes = np.searchsorted(cube.columns, np.arange(columns.start, columns.stop))
        self._items, self._count = int(cube.levels[self._axes[0]]), len(self._axes)
        self.model = PairModel(self._items, self._count)
        self.base: Vector = np.empty(0)
        """The candidate whose subset is varied."""
        self.members = self.settled = np.empty(0, np.int64)
        """The current subset, and the best one that a descent has reached."""
        self.key = self.settled_key = math.inf
        self.swaps: Indices = np.empty(0, np.int64)
        """Those to try from the current subset, each as member × items + item."""
        self.tried = 0
        self.tries: Indices = np.empty((0, 0), np.int64)

    def ask(self) -> Matrix:
        context = self.context
        if self.model.seen and context.best_key < self.settled_key:
            self._follow_best()
        if self.tried < len(self.swaps):
            count = min(context.in_batches(self.tried / 3), context.widest)
            swaps = self.swaps[self.tried :][:count]
            self.tries = np.tile(self.members, (len(swaps), 1))
            self.tries[np.arange(len(swaps)), swaps // self._items] = swaps % self._items
        else:
            self.base, self.key, self.tries = context.best.copy(), math.inf, self._starts()
        return context.varied(self.base, self._axes, self.tries)

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        self.model.add(self.tries, scores)
        self.tried += len(scores)
        best = int(scores[:, KEY].argmin())
        if scores[best, KEY] < self.key:
            self._move_to(self.tries[best].copy(), scores.item(best, KEY))
        return True

    def _follow_best(self) -> None:
        """A gain in the other variables alone does not start the swaps all over again."""
        best, key = self.context.best.copy(), self.context.best_key
        members = self.context.cube.decode(best[np.newaxis])[0, self._columns].astype(np.int64)
        if not np.array_equal(members, self.settled):
            self.base = best
            self._move_to(members, key)
        elif np.array_equal(members, np.sort(self.members)):
            self.base, self.key = best, key
        self.settled_key = key

    def _move_to(self, members: Indices, key: float) -> None:
        self.model.refit()
        changes = self.model.swap_changes(members[np.newaxis]).ravel()
        shuffled = self.stream.permutation(len(changes))
        order = shuffled[changes[shuffled].argsort(kind="stable")]
        possible = self._count * (self._items - self._count)
        self.swaps = order[: possible if key < self.settled_key else min(possible, self._items)]
        self.members, self.key, self.tried = members, key, 0
        if key < self.settled_key:
            self.settled, self.settled_key = np.sort(members), key

    def _starts(self) -> Indices:
        self.model.refit()
        wanted = min(max(self.model.seen / 4, self._items / 2), self.context.left / 8, _MOST_STARTS)
        count = self.context.in_batches(wanted)
        drawn = self.stream.uniform(2 * count, self._items).argsort(kind="stable")
        random, starts = np.split(drawn[:, : self._count], 2)
        affordable = max(_MOST_MODEL_WORK // (self._count**2 * self._items), 1)
        minima = self.model.unseen(self.model.minima(starts[:affordable]))
        return np.concatenate((minima, random))[:count]
