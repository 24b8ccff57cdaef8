"""Changes one whole variable at a time, and then makes all the changes that pay at once.

Every other value of every variable is tried beside one base point. That gives a model in which the
effects add up, for the value and for each constraint. A linear program finds its best point, which
is the optimum for prices under rules such as "one of these". Where it makes a change only in part,
as for a knapsack, all combinations of the most doubtful changes are tried. If none is feasible, the
largest part is rounded up and the program is solved again.

Where effects do not add up, it asks for ever fewer changes until they gain, as in local branching
(Fischetti and Lodi, 2003). HiGHS's own branching is not used: it takes seconds, and prints.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY, VALUE

_MOST_CHANGES, _MOST_CONSTRAINTS = 20_000, 500
_MOST_EFFECTS = 200_000
"""Changes times constraints."""
_MOST_PROGRAMS, _CORE = 20, 14
_STEP = 32
_ROUGH = 0.7
"""Neighbouring values differ this much, for each unit of spread, only where order means little."""
_LATER, _IN_VAIN = 0.3, 0.1
"""The factors on its share after its first model, and for each in a row that gained nothing."""


def additive_axes(context: Context) -> Indices:
    """The whole variables, if a third of the budget can try all their values."""
    levels, problem, outline = context.cube.levels, context.problem, context.problem.outline
    tied = problem.space.columns_of("permutation", "subset")[context.cube.columns]
    axes, each = np.flatnonzero((levels > 1) & ~tied), problem.comparisons
    rows = each.inequalities + each.equalities if each else outline.constraints + outline.equalities
    affordable = min(context.left / 3, _MOST_CHANGES, _MOST_EFFECTS / max(rows, 1))
    fits = (levels[axes] - 1).sum() <= affordable and rows <= _MOST_CONSTRAINTS
    return axes if len(axes) > 2 and fits else axes[:0]


class AdditiveSearch(Solver):
    name = "additive_search"
    uses_constraints = True
    saved = ("base", "base_key", "effects", "rows", "tries", "rough", "models", "in_vain")

    def __init__(self, context: Context, axes: Indices) -> None:
        super().__init__(context)
        # A formula's comparisons add up where the violations that it reports do not.
        self._axes, self._comparisons = axes, context.problem.comparisons
        # A repair that can only move whole variables would undo most single changes.
        self.repairs_probes = context.problem.repair is None or not context.cube.levels.all()
        self._counts = context.cube.levels[axes].astype(np.int64)
        self._owners = np.arange(len(axes)).repeat(self._counts - 1)
        """For each change, its variable."""
        self._shifts = np.arange(len(self._owners)) - self._owners.searchsorted(self._owners) + 1
        self.base: Vector = np.empty(0)
        self.base_key = math.inf
        self.effects: list[Matrix] = []
        """The value and the constraints at the base, and then after each change."""
        self.rows = self.models = self.in_vain = 0
        """The rows of `effects`, the models ended, and those in a row that gained nothing."""
        self.tries: Matrix = np.empty((0, 0))
        """The levels of this step's candidates."""
        self.rough = False

    @property
    def suits_problem(self) -> bool:
        return self.rough and not self.models

    @property
    def merit(self) -> float:
        return _LATER * _IN_VAIN ** min(self.in_vain, 2) if self.models else 1.0

    def ask(self) -> Matrix:
        if not self.rows:
            self.base = self.context.repaired(self.context.best[np.newaxis])[0].copy()
            self.base_key = self.context.best_key
        if self.rows <= len(self._owners):
            changes = np.arange(self.rows - 1, len(self._owners))[: self.context.in_batches(_STEP)]
            self.tries = np.array([self._changed(one[one >= 0]) for one in changes[:, np.newaxis]])
        return self.context.varied(self.base, self._axes, self.tries)

    @property
    def contenders(self) -> Mask:
        return np.full(len(self.tries), self.repairs_probes or self.rows > len(self._owners))

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        if self.rows <= len(self._owners):
            self._note(scores[:, VALUE], outcomes)
            if self.rows > len(self._owners):
                self._solve(len(self._axes))
        elif scores[0, KEY] < self.base_key:
            self._end(gained=scores[0, KEY] <= self.context.best_key)
        else:
            self._solve(int((self.tries != self._changed(self._owners[:0])).sum()) // 2)
        return True

    def _changed(self, changes: Indices) -> Vector:
        levels = self.context.cube.level_at(self.base[self._axes].clip(0.0, 1.0), self._axes)
        levels[self._owners[changes]] += self._shifts[changes]
        return levels % self._counts

    def _note(self, values: Vector, outcomes: Outcomes) -> None:
        sides = [part for part in (outcomes.constraints, outcomes.equalities) if part is not None]
        if self._comparisons is not None:
            probes = self.context.varied(self.base, self._axes, self.tries)
            probes = self.context.repaired(probes) if self.repairs_probes else probes
            sides = [self._comparisons.evaluate(self.context.cube.decode(probes))]
        self.effects.append(np.column_stack((values, *sides)))
        self.rows += len(values)
        if len(values := values[np.isfinite(values)]) > 2:
            spread = np.abs(values - values.mean()).mean()
            self.rough = bool(np.abs(np.diff(values)).mean() >= _ROUGH * spread)

    def _end(self, *, gained: bool) -> None:
        self.effects, self.rows, self.in_vain = [], 0, 0 if gained else self.in_vain + 1
        self.models += 1

    def _solve(self, most: int) -> None:
        """Plan the best point of the model with at most so many changes, or give the model up."""
        table = np.concatenate(self.effects)
        effects = table[1:] - table[0]
        usable = np.flatnonzero((np.abs(effects) < 1e100).all(axis=1))
        if table.shape[1] == 1:
            order = usable[effects[usable, 0].argsort(kind="stable")]
            order = order[np.sort(np.unique(self._owners[order], return_index=True)[1])]
            changes = order[effects[order, 0] < 0][:most]
            # Other solvers may have improved the reals meanwhile.
            self.base = np.where(self.context.cube.levels == 0, self.context.best, self.base)
        else:
            changes = self._program(table[0], effects, usable, most) if len(usable) else usable
        self.tries = self._changed(changes)[np.newaxis]
        if len(changes) < 2:  # it has been evaluated
            self._end(gained=False)

    def _program(self, base: Vector, effects: Matrix, usable: Indices, most: int) -> Indices:
        outline, count = self.context.problem.outline, len(usable)
        equalities = (self._comparisons or outline).equalities
        units = np.abs(effects[usable]).max(axis=0).clip(1e-100)
        scaled, first = (effects[usable] / units).T, len(base) - equalities
        slack = np.where(np.arange(len(base)) >= first, outline.tolerance, 0.0)
        owned = sparse.csr_array((np.ones(count), (self._owners[usable], np.arange(count))))
        # An equality is two limits. Then come one change for each variable, and `most` in all.
        rules = sparse.vstack((scaled[1:], -scaled[first:], owned, np.ones((1, count))), "csc")
        room = ((slack - base) / units)[1:], ((slack + base) / units)[first:]
        limits = np.concatenate((*room, np.ones(owned.shape[0]), [most])).clip(-1e9, 1e9)
        return usable[_cheapest(scaled[0], rules, limits)]


def _cheapest(costs: Vector, rules: Any, limits: Vector) -> Mask:
    """The changes to make, or none, so that `rules` times them stays within the limits."""
    from scipy.optimize import linprog  # takes a while to import

    bounds = np.tile([0.0, 1.0], (len(costs), 1))
    for _ in range(_MOST_PROGRAMS):
        if (found := linprog(costs, rules, limits, bounds=bounds)).x is None:
            break
        made, partial = found.x > 0.5, np.abs(found.x - 0.5) < 0.5 - 1e-6
        reduced_costs = np.abs(found.lower.marginals + found.upper.marginals)
        core = np.where(partial, -1.0, reduced_costs).argsort(kind="stable")[:_CORE]
        made[core] = False
        ways = (np.arange(2 ** len(core))[:, np.newaxis] >> np.arange(len(core)) & 1).astype(float)
        left = limits + 1e-9 - rules @ made
        touched = abs(rules[:, core]).sum(axis=1) > 0
        ways = ways[(ways @ rules[:, core].toarray()[touched].T <= left[touched]).all(axis=1)]
        if len(ways) and (left[~touched] >= 0).all():
            made[core] = ways[(ways @ costs[core]).argmin()]
            return np.asarray(made)
        bounds[np.where(partial, found.x, 0.0).argmax()] = 1.0
    return np.zeros(len(costs), np.bool_)
