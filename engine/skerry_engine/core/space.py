"""The variables of a problem, laid out as the columns of a point.

A point is a row of float64: integers and booleans as whole numbers, a choice as its index, a
permutation as 0..k-1 over k columns, a subset as its members in rising order. A solution is the
same thing as users write it.

Equal solutions are equal points, byte for byte, because paid evaluations are looked up by their
bytes. `Space.canonical` sees to that.
"""

import math
import sys
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from itertools import compress
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector
from skerry_engine.core.grid import Grid

VariableType: TypeAlias = Literal["real", "integer", "boolean", "choice", "permutation", "subset"]
Solution: TypeAlias = list[Any] | dict[str, Any]


class OutsideError(ValueError):
    """A solution has the right names and shape, but a value that its variable does not take."""


@dataclass(frozen=True, slots=True)
class Variable:
    name: str
    type: VariableType
    columns: slice
    low: float
    high: float
    """The bounds of all its elements together."""
    vector: bool = False
    log: bool = False
    values: tuple[Any, ...] = ()
    step: float = 0.0
    """0 where none is declared."""
    bounds: tuple[tuple[float, float], ...] = ()
    """Those of each element, where they are given one by one."""
    when: tuple[tuple[str, tuple[int, ...]], ...] = ()
    """It exists where each of these variables does, and has one of these numbers in its column."""

    @property
    def size(self) -> int:
        return int(self.columns.stop - self.columns.start)

    @property
    def indivisible(self) -> bool:
        """Whether its columns only have a meaning together."""
        return self.type in ("permutation", "subset")

    @property
    def ordered(self) -> bool:
        """Whether its values have an order. Those of a choice do if all are numbers."""
        if self.type == "choice":
            return len(self.values) > 2 and all(type(v) in (int, float) for v in self.values)
        return self.type in ("real", "integer")

    def array(self, points: Matrix) -> NDArray[Any]:
        """This variable's values in its own type, with a row for each point."""
        block = points[:, self.columns if self.vector else self.columns.start]
        if self.type == "choice":
            uniform = len({type(value) for value in self.values}) == 1
            return np.array(self.values, None if uniform else object)[block.astype(np.int64)]
        return block.astype({"real": np.float64, "boolean": np.bool_}.get(self.type, np.int64))

    def numbers(self, given: object, *, strict: bool = True) -> list[float]:
        """The columns for a value as users write it. A ValueError says why it is not one.

        Unless it is `strict`, a real or an integer may lie outside its bounds or between steps.
        """
        if not self.vector:
            return [self._number(given, self.name, 0, strict)]
        if not isinstance(given, list | tuple) or len(given) != self.size:
            raise ValueError(f"{self.name} must be a list of {self.size} values")
        numbers = [
            self._number(item, f"{self.name}[{i}]", i, strict) for i, item in enumerate(given)
        ]
        if self.type == "permutation" and len(set(numbers)) != self.size:
            raise ValueError(f"{self.name} must hold each of 0 to {self.size - 1} once")
        if self.type == "subset" and len(set(numbers)) != self.size:
            raise ValueError(f"{self.name} must hold {self.size} different numbers")
        return numbers

    def _number(self, given: object, name: str, element: int, strict: bool) -> float:
        if self.type == "choice":
            for index in positions_of(given, self.values):
                return index
            raise OutsideError(f"{name} is {given!r:.60}, not one of its values")
        if not isinstance(given, int | float) or (type(given) is bool and self.type != "boolean"):
            raise ValueError(f"{name} must be a number")
        low, high = self.bounds[element] if self.bounds else (self.low, self.high)
        # Another program may have computed a step's multiple as 0.30000000000000004.
        noise = 1e-9 * self.step + 1e-15 * max(-low, high) if self.type == "real" else 0.0
        slack = noise if self.step else 0.0
        free = not strict and self.type in ("real", "integer") and abs(given) <= sys.float_info.max
        if not (free or low - slack <= given <= high + slack):
            raise OutsideError(f"{name} is {given}, outside its bounds [{low}, {high}]")
        if self.type != "real" and given != math.floor(given):
            raise ValueError(f"{name} must be a whole number")
        if self.step and not free and abs(math.remainder(given - low, self.step)) > slack:
            raise OutsideError(f"{name} is {given}, not {low} plus a multiple of {self.step}")
        return float(given)


def positions_of(given: object, values: Sequence[object]) -> Iterator[int]:
    """Where a value stands among those of a choice. `true` is not 1."""
    for index, value in enumerate(values):
        if value == given and isinstance(value, bool) == isinstance(given, bool):
            yield index


class Rules(Protocol):
    """What a problem's `rules` allow of a space. `problems.formula.rules` has them."""

    def met(self, points: Matrix) -> Mask: ...

    def first_broken(self, point: Matrix) -> str: ...

    def repaired(self, points: Matrix) -> Matrix: ...


class Space:
    """With `named` off there is one vector, and a solution is its list of values."""

    def __init__(self, variables: Sequence[Variable], *, named: bool = True) -> None:
        self.variables = tuple(variables)
        self.named = named
        self.rules: Rules | None = None
        self.types = frozenset(variable.type for variable in variables)
        self.permutations = [v.columns for v in variables if v.type == "permutation"]
        self.subsets = [v.columns for v in variables if v.type == "subset"]
        sizes = [variable.size for variable in variables]
        self.dimension = sum(sizes)
        self.low: Vector = np.repeat([float(v.low) for v in variables], sizes)
        self.high: Vector = np.repeat([float(v.high) for v in variables], sizes)
        self.log: Mask = np.repeat([v.log for v in variables], sizes)
        self._owners: Indices = np.repeat(np.arange(len(variables)), sizes)
        self._parts: dict[bytes, Space] = {}  # species are built anew at every load
        for variable in variables:
            if variable.bounds:
                self.low[variable.columns], self.high[variable.columns] = np.array(
                    variable.bounds
                ).T
        self.step: Vector = np.repeat([v.step or float(v.type != "real") for v in variables], sizes)
        """Between a column's neighbouring values; 0 where they are a continuum."""
        self.levels: Vector = (self.high - self.low + 1) * (self.step > 0)
        """How many values a column has; 0 where they are a continuum."""
        declared = np.repeat([v.step > 0 for v in variables], sizes)
        self.stepped: Indices = np.flatnonzero(declared | (self.log & (self.step > 0)))
        """The columns of `grid`: those with a declared step, and integers on a log scale."""
        self.grid = Grid(self.low[self.stepped], self.high[self.stepped], self.step[self.stepped])
        self.levels[self.stepped] = self.grid.last + 1
        self.high[self.stepped] = self.grid.values(self.grid.last)
        self.lowest: Vector = self.low.copy()
        """The point whose values stand in for those of absent variables."""
        for block in (*self.permutations, *self.subsets):
            self.lowest[block] = np.arange(block.stop - block.start)
        self._by_name = {variable.name: variable for variable in variables}
        needs = {v.name: [name for name, _ in v.when] for v in variables if v.when}
        ordered = (self._by_name[name] for name in TopologicalSorter(needs).static_order())
        self.conditional = [variable for variable in ordered if variable.when]
        """The variables with a `when`, each after those that it depends on."""
        special = self.permutations, self.subsets, self.conditional, len(self.stepped)
        self.plain = not any(special) and not self.log.any()
        """Whether all are numbers on a linear scale, which need no `canonical` form."""

    @classmethod
    def vector(cls, type: VariableType, size: int, low: float, high: float) -> "Space":
        return cls([Variable("x", type, slice(0, size), low, high, vector=True)], named=False)

    def columns_of(self, *types: VariableType) -> Mask:
        chosen: Mask = np.array([variable.type in types for variable in self.variables])
        return chosen[self._owners]

    @property
    def ordered(self) -> Mask:
        chosen: Mask = np.array([variable.ordered for variable in self.variables])
        return chosen[self._owners]

    def active(self, points: Matrix) -> Mask:
        """Which columns exist in each point: all but those whose `when` does not hold."""
        active = np.ones(points.shape, np.bool_)
        for variable in self.conditional:
            for name, numbers in variable.when:
                switch = self._by_name[name].columns
                active[:, variable.columns] &= active[:, switch] & np.isin(
                    points[:, switch], numbers
                )
        return active

    def canonical(self, points: Matrix) -> Matrix:
        """With stepped values snapped, subsets sorted, and absent variables at their lowest.

        Where a subset has a member twice, the next free number takes the place of one. The result
        may be the very same array.
        """
        if self.plain or not (len(self.stepped) or self.subsets or self.conditional):
            return points
        points = points.copy()
        points[:, self.stepped] = self.grid.values(self.grid.levels(points[:, self.stepped]))
        for block in self.subsets:
            before = self.lowest[block]
            skipped = np.maximum.accumulate(np.sort(points[:, block]) - before, axis=1)
            points[:, block] = np.minimum(skipped, self.high[block] - before[-1]) + before
        if self.conditional:
            np.copyto(points, self.lowest, where=~self.active(points))
        return points

    def nearest(self, points: Matrix) -> Matrix:
        """Within the bounds, on the steps, and meeting the rules."""
        return self.ruled(self.canonical(points.clip(self.low, self.high)))

    def ruled(self, points: Matrix) -> Matrix:
        """These canonical points, with those that break a rule moved to where they do not."""
        return points if self.rules is None else self.rules.repaired(points)

    def strays(self, points: Matrix) -> Mask:
        """Which numbers lie outside their bounds, or between steps by more than rounding."""
        strays: Mask = (points < self.low) | (points > self.high)
        if len(columns := self.stepped):
            values, size = points[:, columns], np.maximum(-self.low, self.high)[columns]
            gaps = np.abs(values - self.grid.values(self.grid.levels(values)))
            noise = (1e-9 * self.step[columns] + 1e-15 * size) * self.columns_of("real")[columns]
            strays[:, columns] = gaps > noise
        return strays

    def holds(self, points: Matrix) -> Mask:
        """Which points a search may propose, and so may be the best."""
        inside = np.asarray(~self.strays(points).any(axis=1))
        return inside if self.rules is None else inside & self.rules.met(points)

    def part(self, columns: Indices) -> "Space":
        """The space of some columns, given in rising order, with no indivisible variable cut.

        It has no conditions or rules, as they may read columns outside it.
        """
        key = b"".join(of[columns].tobytes() for of in (self._owners, self.low, self.high))
        if key not in self._parts:
            self._parts[key] = self._part(columns)
        return self._parts[key]

    def _part(self, columns: Indices) -> "Space":
        variables, start = [], 0
        for owner, size in zip(*np.unique(self._owners[columns], return_counts=True), strict=True):
            whole, place = self.variables[owner], slice(start, start := start + int(size))
            elements = columns[place] - whole.columns.start if whole.bounds else ()
            bounds = tuple(whole.bounds[element] for element in elements)
            variables.append(replace(whole, columns=place, bounds=bounds, when=()))
        return Space(variables, named=self.named)

    def arrays(self, points: Matrix) -> dict[str, NDArray[Any]]:
        """For a batch objective. An absent variable has its lowest value in that row."""
        return {variable.name: variable.array(points) for variable in self.variables}

    def solutions(self, points: Matrix, as_arrays: Container[str] = ()) -> list[Solution]:
        """The variables that are named in `as_arrays` are not made into lists."""
        columns = [
            list(one.array(points)) if one.name in as_arrays else one.array(points).tolist()
            for one in self.variables
        ]
        if not self.named:
            return list(columns[0])
        names = [variable.name for variable in self.variables]
        rows = zip(*columns, strict=True)
        if not self.conditional:
            return [dict(zip(names, row, strict=True)) for row in rows]
        exist = self.active(points)[:, [v.columns.start for v in self.variables]].tolist()
        return [
            dict(compress(zip(names, row, strict=True), present))
            for row, present in zip(rows, exist, strict=True)
        ]

    def solution(self, point: Vector) -> Solution:
        return self.solutions(point[np.newaxis])[0]

    def point(self, solution: object) -> Vector:
        """A ValueError names the variable at fault.

        Constants may be left out, and whatever is given for an absent variable is ignored.
        """
        canonical: Vector = self.canonical(self.columns_for(solution)[np.newaxis])[0]
        return canonical

    def columns_for(self, solution: object, *, strict: bool = True) -> Vector:
        """As `point`, but yet to be made `canonical`, which is far cheaper for many at once."""
        if not self.named:
            return np.array(self.variables[0].numbers(solution, strict=strict))
        if not isinstance(solution, dict):
            raise ValueError("must be an object with a value for each variable")
        for unknown in solution.keys() - self._by_name.keys():
            raise ValueError(f"there is no variable {unknown!r}")
        point, outside = self.lowest.copy(), None
        exist: dict[str, bool] = {}
        for variable in [v for v in self.variables if not v.when] + self.conditional:
            name, columns = variable.name, variable.columns
            exist[name] = not variable.when or all(
                exist[switch] and point[self._by_name[switch].columns.start] in numbers
                for switch, numbers in variable.when
            )
            if exist[name] and name in solution:
                try:
                    point[columns] = variable.numbers(solution[name], strict=strict)
                except OutsideError as error:  # a wrong name or shape further on matters more
                    outside, exist[name] = outside or str(error), False
            elif exist[name] and (self.low[columns] < self.high[columns]).any():
                raise ValueError(f"{name} is missing")
        if outside:
            raise OutsideError(outside)
        return point
