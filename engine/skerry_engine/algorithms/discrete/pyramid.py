"""P3, the parameter-less population pyramid (Goldman and Punch, 2014).

A random solution climbs to a local optimum, and joins the pyramid's lowest floor. On each floor in
turn it then tries other solutions' values for each group of that floor's linkage tree, keeps what
is no worse, and joins the next floor if it gained. Unlike in the paper:

- A party of climbers goes up in step, and one of them starts from any new best point of others.
- A pyramid that has become too large to save is begun again.
"""

import math

import numpy as np

from skerry_engine.algorithms.discrete.linkage import linkage_tree
from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.arrays import Indices, Mask, Matrix
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY

_MOST_GENES = 500_000
_MOST_LEVELS, _MOST_VALUES = 32, 1200
"""Of one variable, and of all together."""
_FEWEST_CLIMBS = 10
_PARTY, _DONORS = 16, 100
_HILLS = -1
"""The place below the floors."""


def linked_axes(context: Context) -> Indices:
    """The variables that it would search: none if they are too few, or too many for the budget."""
    tied = context.problem.space.columns_of("permutation", "subset")
    levels = context.cube.levels * ~tied[context.cube.columns]
    axes = np.flatnonzero((levels > 1) & (levels <= _MOST_LEVELS))
    values = levels[axes].sum()
    affordable = min(_MOST_VALUES, context.left / (_FEWEST_CLIMBS * max(context.batch, _PARTY)))
    return axes if len(axes) >= max(context.dimension / 2, 8) and values <= affordable else axes[:0]


class Pyramid(Solver):
    name = "linkage_pyramid"
    saved = (
        *("floors", "floor", "order", "agenda", "best_key"),
        *("base", "values", "keys", "gained", "failures", "trying", "tries"),
    )

    def __init__(self, context: Context, axes: Indices) -> None:
        """It varies the variables at `axes`. A party takes the others from the best point."""
        super().__init__(context)
        self._axes, self._levels = axes, context.cube.levels[axes].astype(np.int8)
        self._changes = np.argwhere(np.arange(1, _MOST_LEVELS) < self._levels[:, np.newaxis])
        """Each variable, with each of its other values."""
        self.floors: list[Indices] = []
        self.floor, self.best_key = _HILLS, math.inf
        self.order = self.agenda = self.failures = np.empty(0, np.int64)
        """On a floor, the agenda has the start and stop of the groups in its tree's order. On the
        hills it has the changes, and a climber rests once all of them have failed in a row."""
        self.values = self.tries = np.empty((0, len(axes)), np.int8)
        self.base = self.keys = np.empty(0)
        self.gained: Mask = np.empty(0, np.bool_)
        self.trying: Indices = np.empty(0, np.int64)

    def ask(self) -> Matrix:
        self.trying = self.trying[:0]
        while not len(self.trying):
            if self.floor == _HILLS and (self.failures < len(self._changes)).any():
                self._change_one()
            elif self.floor > _HILLS and len(self.agenda):
                self._borrow()
            else:
                self._ascend()
        return self.context.varied(self.base, self._axes, self.tries)

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        keys, rows = scores[:, KEY], self.trying
        gains, kept = keys < self.keys[rows], keys <= self.keys[rows]
        self.values[rows[kept]], self.keys[rows[kept]] = self.tries[kept], keys[kept]
        self.gained[rows] |= gains
        self.failures[rows] = (self.failures[rows] + 1) * ~gains
        self.best_key = min(self.best_key, keys.min())
        return True

    def _change_one(self) -> None:
        self.trying = np.flatnonzero(self.failures < len(self._changes))
        self.agenda, self.tries = np.roll(self.agenda, 1, axis=1), self.values[self.trying]
        variables, shifts = self._changes[self.agenda[self.trying, 0]].T
        places = np.arange(len(variables)), variables
        self.tries[places] = (self.tries[places] + shifts + 1) % self._levels[variables]

    def _borrow(self) -> None:
        """Each takes the next group's values from a random donor in which they differ, if any."""
        group, self.agenda = self.order[slice(*self.agenda[0])], self.agenda[1:]
        residents = self.floors[self.floor]
        donors = residents[self.stream.permutation(len(residents))[:_DONORS, np.newaxis], group]
        differs = (donors != self.values[:, np.newaxis, group]).any(axis=2)
        self.trying = np.flatnonzero(differs.any(axis=1))
        chosen = (differs * self.stream.uniform(*differs.shape)).argmax(axis=1)
        self.tries = self.values[self.trying]
        self.tries[:, group] = donors[chosen[self.trying]]

    def _ascend(self) -> None:
        """Those who gained join the next floor, and all mix there. At the top, others set out."""
        self.floor += 1
        known = {row.tobytes() for floor in self.floors for row in floor}
        new = [row for row in self.values[self.gained] if row.tobytes() not in known]
        if new:
            joined = np.vstack((*self.floors[self.floor : self.floor + 1], np.unique(new, axis=0)))
            self.floors[self.floor : self.floor + 1] = [joined]
        if self.floor < len(self.floors):
            residents, levels = self.floors[self.floor], self._levels.astype(np.int64)
            self.order, self.agenda = linkage_tree(residents, levels, self.stream)
            self.gained[:] = False
        else:
            self._set_out()

    def _set_out(self) -> None:
        context, axes, count = self.context, self._axes, self.context.in_batches(_PARTY)
        if sum(floor.size for floor in self.floors) > _MOST_GENES:
            self.floors = []
        self.floor, self.base = _HILLS, context.best.copy()
        self.values = (self.stream.uniform(count, len(axes)) * self._levels).astype(np.int8)
        if context.best_key < self.best_key:
            self.values[0] = context.cube.level_at(context.best[axes].clip(0.0, 1.0), axes)
        self.agenda = self.stream.uniform(count, len(self._changes)).argsort(kind="stable")
        self.keys, self.gained = np.full(count, np.inf), np.zeros(count, np.bool_)
        self.trying, self.tries = np.arange(count), self.values.copy()
        self.failures = np.zeros(count, np.int64)
