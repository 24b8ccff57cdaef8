"""P3, the parameter-less population pyramid (Goldman and Punch, 2014).

A random solution climbs to a local optimum, and joins the pyramid's lowest floor. On each floor in
turn it then tries other solutions' values for each group of that floor's linkage tree, keeps what
is no worse, and joins the next floor if it gained. Unlike in the paper:

- A batch of climbers work side by side, and one starts from any new best point of other solvers.
- A floor's tree is learnt again only when the floor has grown by a tenth.
- A pyramid that has become too large to save is begun again.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skerry_engine.algorithms.discrete.linkage import linkage_tree
from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector, Words
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY
from skerry_engine.core.stream import draw_below
from skerry_engine.jit.kernel import inline, kernel

_Small: TypeAlias = NDArray[np.signedinteger[Any]]
"""Whole numbers of a byte or two, which keep a checkpoint small."""

_MOST_GENES, _MOST_SOLUTIONS = 500_000, 5000
_MOST_LEVELS, _MOST_VALUES = 32, 1200
"""Of one variable, and of all together."""
_FEWEST_CLIMBS = 10
_MOST_FLOORS = 30
_GROWTH = 1.1

# The columns of `progress`: where a climber is, its place in the work there, and how it fares.
_FLOOR, _CURSOR, _FAILURES, _GAINED = range(4)
# Two places below the floors: a new climber that has no value yet, and one that climbs hills.
_NEW, _HILLS = -2, -1


def linked_axes(context: Context) -> Indices:
    """The variables that it would search: none if they are too few, or too many for the budget."""
    tied = context.problem.space.columns_of("permutation", "subset")
    levels = context.cube.levels * ~tied[context.cube.columns]
    axes = np.flatnonzero((levels > 1) & (levels <= _MOST_LEVELS))
    values = levels[axes].sum()
    affordable = min(_MOST_VALUES, context.left / (_FEWEST_CLIMBS * max(context.batch, 16)))
    return axes if len(axes) >= max(context.dimension / 2, 8) and values <= affordable else axes[:0]


class Pyramid(Solver):
    name = "linkage_pyramid"
    saved = (
        *("solutions", "floors", "orders", "spans", "learnt_at", "best_key"),
        *("bases", "values", "keys", "progress", "agendas", "tries"),
    )

    def __init__(self, context: Context, axes: Indices) -> None:
        """It varies the variables at `axes`. A climber takes the others from the best point."""
        super().__init__(context)
        self._axes, self._levels = axes, context.cube.levels[axes].astype(np.int64)
        self._changes = np.array(
            [(at, shift) for at, count in enumerate(self._levels) for shift in range(1, count)]
        )
        climbers, n = context.batch, len(axes)
        self.bases: Matrix = np.zeros((climbers, context.dimension))
        self.values, self.tries = (np.zeros((climbers, n), np.int8) for _ in range(2))
        self.keys: Vector = np.zeros(climbers)
        self.progress: Indices = np.full((climbers, 4), _NEW)
        self.agendas = np.zeros((climbers, len(self._changes)), np.int16)
        """For each climber, the order in which it tries the changes of one variable."""
        self.best_key = math.inf
        self._clear()

    def ask(self) -> Matrix:
        progress, waiting = self.progress, np.ones(len(self.keys), np.bool_)
        for climber in np.flatnonzero(progress[:, _FLOOR] == _NEW).tolist():
            self._begin(climber)
        while not _next_tries(
            *(self.stream.words, waiting, progress, self.values, self.tries, self.agendas),
            *(self._changes, self._levels, self.solutions, self.floors, self.orders, self.spans),
        ):
            for climber in np.flatnonzero(waiting).tolist():
                self._ascend(climber)
        candidates, tries = self.bases.copy(), self.tries.astype(np.float64)
        candidates[:, self._axes] = self.context.cube.centre_of(tries, self._axes)
        return candidates

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        keys = scores[:, KEY].copy()
        self.best_key = min(self.best_key, keys.min())
        _keep_gains(keys, self.keys, self.progress, self.values, self.tries)
        return True

    def _clear(self) -> None:
        n = len(self._axes)
        self.solutions = np.empty((0, n), np.int8)
        self.floors: Indices = np.empty(0, np.int64)
        self.orders, self.spans = np.zeros((0, n), np.int16), np.zeros((0, n, 2), np.int16)
        """Each floor's linkage tree. Empty spans fill it up."""
        self.learnt_at: list[int] = []
        """Each floor's size when its tree was learnt."""
        self.progress[self.progress[:, _FLOOR] >= 0, _FLOOR] = _NEW

    def _begin(self, climber: int) -> None:
        context, axes = self.context, self._axes
        self.bases[climber], self.progress[climber] = context.best, (_NEW, 0, 0, 1)
        self.values[climber] = self.stream.uniform(len(axes)) * self._levels
        if context.best_key < self.best_key:
            self.best_key = context.best_key
            self.values[climber] = context.cube.level_at(context.best[axes].clip(0.0, 1.0), axes)
        self.agendas[climber] = self.stream.permutation(len(self._changes))

    def _ascend(self, climber: int) -> None:
        """Take a climber that has done its work in one place to the next."""
        values, floor = self.values[climber], int(self.progress[climber, _FLOOR]) + 1
        rises = self.progress[climber, _GAINED] and 0 <= floor < _MOST_FLOORS
        if rises and not (self.solutions == values).all(axis=1).any():
            self._enter(values, floor)
        if 0 <= floor < len(self.orders):
            self.progress[climber] = floor, 0, 0, 0
        else:
            self._begin(climber)

    def _enter(self, values: _Small, floor: int) -> None:
        if self.solutions.size > _MOST_GENES or len(self.solutions) > _MOST_SOLUTIONS:
            self._clear()
            return
        self.solutions = np.vstack((self.solutions, values))
        self.floors = np.append(self.floors, floor)
        if floor == len(self.orders):
            self.orders = np.pad(self.orders, ((0, 1), (0, 0)))
            self.spans = np.pad(self.spans, ((0, 1), (0, 0), (0, 0)))
            self.learnt_at.append(1)
        residents = self.solutions[self.floors == floor]
        if len(residents) > _GROWTH * self.learnt_at[floor]:
            self.orders[floor], spans = linkage_tree(residents, self._levels, self.stream)
            self.spans[floor, : len(spans)], self.spans[floor, len(spans) :] = spans, 0
            self.learnt_at[floor] = len(residents)


@inline
def _borrow(words: Words, tried: _Small, group: _Small, solutions: _Small, donors: Indices) -> bool:
    """Take a group's values from a random donor in which they differ, if there is one."""
    for turn in range(len(donors)):
        other = turn + draw_below(words, len(donors) - turn)
        donors[turn], donors[other] = donors[other], donors[turn]
        differs = False
        for variable in group:
            differs |= tried[variable] != solutions[donors[turn], variable]
            tried[variable] = solutions[donors[turn], variable]
        if differs:
            return True
    return False


@kernel
def _next_tries(
    words: Words,
    waiting: Mask,
    progress: Indices,
    values: _Small,
    tries: _Small,
    agendas: _Small,
    changes: Indices,
    levels: Indices,
    solutions: _Small,
    floors: Indices,
    orders: _Small,
    spans: _Small,
) -> bool:
    """Give each waiting climber a try. False if some have none left where they are."""
    ready, donors = True, np.empty(len(floors), np.int64)
    for climber in range(len(values)):
        if not waiting[climber]:
            continue
        own, tried = progress[climber], tries[climber]
        for variable in range(len(tried)):
            tried[variable] = values[climber, variable]
        floor, found = own[_FLOOR], own[_FLOOR] == _NEW
        if floor == _HILLS and own[_FAILURES] < len(changes):
            variable, shift = changes[agendas[climber, own[_CURSOR] % len(changes)]]
            tried[variable] = (tried[variable] + shift) % levels[variable]
            own[_CURSOR], found = own[_CURSOR] + 1, True
        elif floor >= 0:
            count = 0
            for row in range(len(floors)):
                donors[count] = row
                count += floors[row] == floor
            while not found and spans[floor, own[_CURSOR], 1]:
                start, stop = spans[floor, own[_CURSOR]]
                found = _borrow(words, tried, orders[floor, start:stop], solutions, donors[:count])
                own[_CURSOR] += 1
        waiting[climber] = not found
        ready &= found
    return ready


@kernel
def _keep_gains(
    answers: Vector, keys: Vector, progress: Indices, values: _Small, tries: _Small
) -> None:
    for climber in range(len(keys)):
        own = progress[climber]
        gains = own[_FLOOR] == _NEW or answers[climber] < keys[climber]
        if gains or answers[climber] == keys[climber]:
            keys[climber] = answers[climber]
            for variable in range(values.shape[1]):
                values[climber, variable] = tries[climber, variable]
        own[_FAILURES] = 0 if gains else own[_FAILURES] + 1
        own[_FLOOR], own[_GAINED] = max(own[_FLOOR], _HILLS), own[_GAINED] | gains
