"""Contribution-based cooperative co-evolution, after CBCC-RDG3 (Sun, Li, Ernst and Omidvar, 2019).

Each group of interacting variables is a species with a CMA-ES of its own. The deviations:

- There the species take turns. Here one step holds a generation of many, all in the same base
  point, so that they are evaluated side by side. The next base takes every species' improvement.
- A species' share is not a number of generations, but the size of its population.
- Separable variables get a coordinate search.
- Variables whose effects drowned in rounding errors are grouped again once the value has fallen.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from skerry_engine.algorithms.coevolution.grouping import Grouping
from skerry_engine.algorithms.coevolution.searches import (
    ROUNDING,
    GroupSearch,
    LineSearch,
    Search,
    values_of,
)
from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector, finite_or_none
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import INFEASIBLE, KEY, VALUE
from skerry_engine.core.state import State

_MOST_LINES = 128
"""Separable variables in one species."""
_EVEN_SHARE = 0.1
"""Of each step, for all species alike: it keeps their promises up to date."""
_NEGLIGIBLE = 1e-19
"""A promise below this share of the value would not show in thousands of evaluations."""
_GROUPING_SHARE, _REGROUPING_SHARE = 0.6, 0.2
"""Of the budget that is left."""
_FAINT = 1e-8
"""An effect this far below the largest value may hide interactions in its rounding errors."""
_MOST_CURVES = 8
_REGROUP_BELOW = 1e-6
_WIDEST = 2.5
"""A step that is this many times as wide as planned takes several rounds."""


class Cooperation(Solver):
    name = "cooperative"
    saved = (
        *("grouping", "steps", "base", "turns", "heard", "mergers", "to_beat"),
        *("faint", "scale", "dense"),
    )

    def __init__(self, context: Context, width: int, groups: list[Indices] | None = None) -> None:
        """A step has about `width` candidates. Without `groups` of axes, it finds them."""
        super().__init__(context)
        self._space, self._width = context.problem.space, width
        self.grouping = Grouping(whole=bool(context.cube.levels.all()))
        self.species: list[Search] = self._species_for(groups or [])
        self.steps = 0
        self.base: Vector = np.empty(0)
        self.turns: list[list[Any]] = []
        """The species in this step, each with the start of its candidates, and its part of them."""
        self.heard: list[Matrix] = []
        """The scores of the step's earlier rounds."""
        self.mergers: Matrix = np.empty((0, 0))
        """The step's first candidates: the base, and others that take fewer of the improvements."""
        self.to_beat = math.inf
        """For a base that joins improvements: the best key that was known before it."""
        self.faint, self.scale = np.arange(0 if groups else context.dimension), 0.0
        """The axes to group once the value is far below this scale."""
        self.dense = np.zeros(context.dimension, np.bool_)
        """By axis: whether its group is a sizeable one in which all interact."""

    def state(self) -> State:
        species = [[isinstance(one, LineSearch), one.axes, one.state()] for one in self.species]
        return {"own": super().state(), "species": species}

    def restore(self, state: State) -> None:
        super().restore(state["own"])
        self.species = []
        for lines, axes, saved in state["species"]:
            self.species.append(self._search(LineSearch if lines else GroupSearch, axes))
            self.species[-1].restore(saved)

    @property
    def merit(self) -> float:
        """It leads where variables stand alone or in sizeable groups, and else stands back."""
        if self.grouping.running or not self.species:
            return 1.0
        grouped = sum(len(one.axes) for one in self.species if isinstance(one, GroupSearch))
        return 1.0 if 2 * self.dense.sum() >= grouped else 1e-4

    def ask(self) -> Matrix:
        if not self.heard:
            self._begin_step()
        start, stop = self._round
        return self._candidates(start, stop)

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        (start, stop), best = self._round, int(scores[:, KEY].argmin())
        if scores[best, KEY] < self.context.best_key:
            self.context.note(self._candidates(start + best, start + best + 1)[0], scores[best])
        self.heard.append(scores)
        if stop == self._size:
            self._end_step(np.concatenate(self.heard))
            self.heard = []
        return not self.heard

    @property
    def contenders(self) -> Mask | None:
        return np.zeros(len(range(*self._round)), np.bool_) if self.grouping.running else None

    @property
    def _size(self) -> int:
        return len(self.grouping.probes) or self.turns[-1][1] + len(self.turns[-1][2])

    @property
    def _round(self) -> tuple[int, int]:
        start, context = sum(map(len, self.heard)), self.context
        rounds = math.ceil((self._size - start) / (_WIDEST * min(self._width, context.widest)))
        return start, start + (self._size - start) // rounds

    def _begin_step(self) -> None:
        context = self.context
        if not (self.species or self.grouping.running) or self._regrouping_is_due():
            self._begin_grouping()
        if self.grouping.running:
            return
        self.to_beat = context.best_key if len(self.mergers) else math.inf
        if not len(self.mergers):
            self.mergers = context.best[np.newaxis]
        self.base, feasible = self.mergers[0], context.best_key < INFEASIBLE
        self.turns, size = [], len(self.mergers)
        while not self.turns:
            for number, count in self._grants():
                one = self.species[number]
                part = one.ask(self.base[one.axes], feasible, count)
                self.turns.append([number, size, part])
                one.credit, size = one.credit - len(part), size + len(part)

    def _candidates(self, start: int, stop: int) -> Matrix:
        if self.grouping.running:
            return self.grouping.candidates(start, stop)
        rows = np.tile(self.base, (stop - start, 1))
        mergers = self.mergers[start:stop]
        rows[: len(mergers)] = mergers
        for number, first, part in self.turns:
            if (low := max(first, start)) < (high := min(first + len(part), stop)):
                axes = self.species[number].axes
                rows[low - start : high - start, axes] = part[low - first : high - first]
        return rows

    def _end_step(self, scores: Matrix) -> None:
        self.steps += 1
        if self.grouping.running:
            self.grouping.learn(scores[:, VALUE])
            if not self.grouping.running:
                self._end_grouping()
            return
        feasible = scores.item(0, KEY) < INFEASIBLE
        values, found = values_of(scores, feasible), []
        # A base that is worse than what was known has joined improvements that conflict.
        sound = scores.item(0, KEY) <= self.to_beat + 10 * ROUNDING * abs(self.to_beat)
        for number, first, part in self.turns:
            one, own = self.species[number], scores[first : first + len(part)]
            best = int(own[:, KEY].argmin())
            gain = float(values[0] - values[first + best])
            gain = gain if ROUNDING * abs(values[0]) < gain < math.inf else 0.0
            if gain:
                found.append((gain, one.axes, part[best]))
            if own[best, KEY] < INFEASIBLE:
                one.record(self.steps, own[best, VALUE] * self.context.problem.signs[0])
            one.evaluations += len(part)
            one.gain += gain * (feasible and sound)
            one.tell(own, feasible, gain)
        expected = scores.item(0, KEY) - sum(gain for gain, _, _ in found)
        ahead = expected <= self.context.best_key + 10 * ROUNDING * abs(expected) or not feasible
        self.mergers = self._merged(found) if sound and ahead and found else self.mergers[:0]

    def findings(self) -> dict[str, Any]:
        if not self.species:
            return {}
        groups = [one for one in self.species if isinstance(one, GroupSearch)]
        groups.sort(key=lambda one: (-one.gain, one.axes[0]))
        lines = [one for one in self.species if isinstance(one, LineSearch)]
        singles = sorted(axis for one in lines for axis in one.axes.tolist())
        members, parts = self._members, [[one] for one in groups] + [lines] * bool(lines)
        contributions: list[dict[str, Any]] = []
        for place, part in enumerate(parts, 1):
            gain, spent = sum(one.gain for one in part), sum(one.evaluations for one in part)
            contributions.append({"gain": finite_or_none(gain), "evaluations": spent})
            if place < _MOST_CURVES or place == len(parts):
                curve = max(part, key=lambda one: one.gain).curve.tolist()
                contributions[-1]["curve"] = [[int(step), value] for step, value in curve]
        return {
            "groups": [[members[axis] for axis in one.axes] for one in groups]
            + [[members[axis]] for axis in singles],
            "contributions": contributions,
        }

    @cached_property
    def _members(self) -> list[Any]:
        """How `groups` writes each axis: by name, or by position if all are in one vector."""
        variables, columns = self._space.variables, self.context.cube.columns.tolist()
        if len(variables) == 1 and variables[0].vector:
            return list(columns)
        names = [f"{v.name}[{i}]" if v.vector else v.name for v in variables for i in range(v.size)]
        return [names[column] for column in columns]

    def _merged(self, found: list[tuple[float, Indices, Vector]]) -> Matrix:
        """The base with all improvements, and with the best quarter of them, and so on."""
        merged, rows = self.base.copy(), []
        for count, (_, axes, part) in enumerate(sorted(found, key=lambda one: -one[0]), 1):
            merged[axes] = part
            if count == len(found) or count in (3, 9, 27, 81):
                rows.append(merged.copy())
        return np.array(rows[::-1])

    def _grants(self) -> Iterator[tuple[int, int]]:
        """Share out a step. A species whose credit is too small for a step saves it up."""
        species = self.species
        promises = np.array([one.promise for one in species])
        if (best := self.context.best_key) < INFEASIBLE:
            promises[promises < _NEGLIGIBLE * abs(best)] = 0.0
        if not promises.any():
            for one in species:
                one.wake()
        most = np.array([one.most for one in species], np.float64)
        shares = _capped_shares(promises, most, (1 - _EVEN_SHARE) * self._width)
        shares += (self._width - shares.sum()) * most / most.sum()
        for number, (one, share) in enumerate(zip(species, shares.tolist(), strict=True)):
            one.credit = min(one.credit, one.fewest) + share
            if one.credit >= one.fewest:
                yield number, int(one.credit)

    def _regrouping_is_due(self) -> bool:
        """Only where the budget has room for all of it: a guess would spoil what is known."""
        count, context = len(self.faint), self.context
        affordable = 0 < count * (3 + count.bit_length()) <= _REGROUPING_SHARE * context.left
        return affordable and abs(context.best_key) < _REGROUP_BELOW * self.scale

    def _begin_grouping(self) -> None:
        context, base = self.context, self.context.best
        levels = np.where(context.cube.levels > 0, context.cube.levels, np.inf)
        moves = np.maximum(0.05 + 0.1 * self.stream.uniform(len(base)), 1 / levels)
        moved = base + np.where(base < 0.5, moves, -moves)
        self.grouping.begin(base, moved, self.faint, _GROUPING_SHARE * context.left)
        self.faint = self.faint[:0]
        if not self.grouping.running and not self.species:
            self.species = self._species_for(self.grouping.units)

    def _end_grouping(self) -> None:
        grouping, axes = self.grouping, np.concatenate(self.grouping.units)
        tested = np.isin(np.arange(self.context.dimension), axes)
        self.dense = np.where(tested, grouping.dense, self.dense)
        earlier = {one.axes.tobytes(): one for one in self.species if isinstance(one, GroupSearch)}
        faint = grouping.effects < _FAINT * grouping.scale
        found = self._species_for(grouping.units, faint)
        kept = [one for one in self.species if not tested[one.axes[0]]]
        self.species = kept + [earlier.get(one.axes.tobytes(), one) for one in found]
        again = [one.axes for one in found if faint[one.axes].mean() > 0.5]
        self.faint, self.scale = np.sort(np.concatenate([axes[:0], *again])), grouping.scale
        self.mergers, grouping.units = self.mergers[:0], []

    def _species_for(self, groups: list[Indices], faint: Mask | None = None) -> list[Search]:
        species = [self._search(GroupSearch, axes) for axes in groups if len(axes) > 1]
        singles = np.sort([axes[0] for axes in groups if len(axes) == 1]).astype(np.int64)
        apart = np.zeros(len(singles), np.bool_) if faint is None else faint[singles]
        for axes in singles[~apart], singles[apart]:
            if len(axes):
                pieces = np.array_split(axes, math.ceil(len(axes) / _MOST_LINES))
                species += [self._search(LineSearch, piece) for piece in pieces]
        return species

    def _search(self, kind: type[GroupSearch | LineSearch], axes: Indices) -> Search:
        cube = UnitCube(self._space.part(self.context.cube.columns[axes]))
        return kind(axes, cube, self.context)


def _capped_shares(promises: Vector, most: Vector, total: float) -> Vector:
    """In proportion to the promises. What one cannot use goes to the next."""
    if np.isinf(promises).any():
        promises = np.where(np.isinf(promises), most, 0.0)
    order = np.argsort(-promises / most, kind="stable")
    shares, behind = np.zeros(len(most)), promises[order][::-1].cumsum()[::-1]
    for number, rest in zip(order.tolist(), behind.tolist(), strict=True):
        if rest > 0:
            shares[number] = min(most[number], total * (promises[number] / rest))
            total -= shares[number]
    return shares
