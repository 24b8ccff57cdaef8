"""Rules: comparisons that every candidate is made to meet before anybody pays for it.

A candidate is projected onto the rules that have slopes. If some are still broken, `moves` and the
projection take turns. If that fails too, it is replaced by the nearest of a few anchors, points
that are known to meet the rules, and goes from there towards its own place as far as they allow.
So a repair always succeeds once one anchor is found, and that is what submission asks for.

All chance is keyed by the candidate, so its repair depends on nothing else.
"""

import json
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial

import numpy as np

from skerry_engine.core.archive import digests
from skerry_engine.core.arrays import Indices, Mask, Matrix
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.space import Space
from skerry_engine.core.stream import Stream
from skerry_engine.problems.formula.columns import Columns
from skerry_engine.problems.formula.comparisons import (
    Comparison,
    Sides,
    columns_read,
    for_each_element,
    length_of,
)
from skerry_engine.problems.formula.graph import Graph
from skerry_engine.problems.formula.moves import LOTS, Moves
from skerry_engine.problems.formula.operations import TESTS, Op
from skerry_engine.problems.formula.projection import repair_for, sides_in
from skerry_engine.problems.formula.reading import Formulas
from skerry_engine.spec.errors import SpecError
from skerry_engine.spec.limits import NO_LIMITS
from skerry_engine.spec.variables import VariableSpec, space_of

_ROUNDING = 1e-9
"""A rule is met within this share of its usual size: 0.1 + 0.2 is a little more than 0.3."""
_EXACT = 1e-12
"""An equality that is this close is left as it is."""
_LARGEST_SIZE = 1e3
"""Limits the usual size, so that a rule which is mostly huge is still met closely."""
_NOT_A_NUMBER = 1e3
"""What an undefined side adds to a violation: more than the logarithm of any number."""
_MOST_COMPARISONS = 500
_MOST_WORK = 2_000_000
"""The limit on the variables that the rules read, times the numbers that one test takes."""
_NUMBERS_AT_ONCE = 1 << 20
_ROUNDS, _ROUNDS_FOR_AN_ANCHOR, _ROUNDS_FROM_AN_ANCHOR = 10, 60, 5
_MOST_ANCHORS, _ENOUGH_DRAWN_ANCHORS = 64, 8
_MOST_SOLVING = 500_000_000
"""Limits the search for anchors: its projections, times the number of comparisons cubed."""
_MOST_DRAWN_NUMBERS = 80_000_000
_OPERATIONS_FOR_A_NUMBER = 8
"""This many operations of a formula take as long as drawing one number of a point."""
_STEPWISE = (*TESTS, Op.PICK_DATA, Op.SIGN, Op.FLOOR, Op.CEIL, Op.TRUNC, Op.RINT)


def _scaled(
    sides: Sides, sample: Matrix, comparisons: Sequence[Comparison]
) -> Callable[[Matrix], Matrix]:
    """Evaluates each element in units of its usual size, be that nanomolar or tonnes."""
    evaluate = sides(comparisons)
    usual = (one[(one > 0) & (one < np.inf)] for one in np.abs(evaluate(sample)).T)
    sizes = np.array([min(np.median(one), _LARGEST_SIZE) if len(one) else 1.0 for one in usual])
    return lambda points: evaluate(points) / sizes


class Rules:
    def __init__(
        self, space: Space, sides: Sides, rules: dict[str, list[Comparison]], cost: int
    ) -> None:
        """`rules` are by their fields. To test a point takes as long as drawing `cost` numbers."""
        self._space, self._cube, self._cost = space, UnitCube(space), cost + space.dimension
        comparisons = [one for chain in rules.values() for one in chain]
        read = _with_dependencies(space, columns_read(comparisons, space.low < space.high))
        self._moves, self._unread = Moves(space, read), ~read
        self._work = max(int(read.sum()), 1) * self._cost
        _check_size(length_of(comparisons), self._work)
        sides = partial(_scaled, sides, self._drawn(Stream(0), _MOST_ANCHORS))
        self._sides = sides(comparisons)
        self._equal = for_each_element([one.equality for one in comparisons], comparisons)
        self._fields = np.repeat([*rules], [*map(length_of, rules.values())])
        self._projection = repair_for(sides, [o for o in comparisons if o.sloped], space, _ROUNDING)
        self._stepwise = for_each_element([not one.sloped for one in comparisons], comparisons)
        self._counted = columns_read((one for one in comparisons if not one.sloped), read)
        self._discrete = read & (space.step > 0)

    def met(self, points: Matrix) -> Mask:
        return np.asarray(~self._broken(points).any(axis=1))

    def first_broken(self, point: Matrix) -> str:
        """The field of the first rule that this one row breaks."""
        return str(self._fields[self._broken(point)[0].argmax()])

    @np.errstate(all="ignore")
    def repaired(self, points: Matrix) -> Matrix:
        """Canonical points that meet the rules: these, or others nearby."""
        points = points.copy()
        inexact = self._excesses(points) <= _EXACT * self._equal
        for rows in self._portions(np.flatnonzero(~inexact.all(axis=1))):
            found = self._searched(points[rows], _ROUNDS)
            if len(lost := np.flatnonzero(~self.met(found))):
                found[lost] = self._from_anchors(points[rows[lost]])
            points[rows] = found
        return points

    def check(self) -> None:
        """Raises a SpecError unless a point is found that meets the rules."""
        if len(self._anchors):
            return
        with np.errstate(all="ignore"):
            broken = self._broken(self._nearest_misses)
        fields = [*dict.fromkeys(self._fields[broken[broken.sum(axis=1).argmin()]].tolist())]
        raise SpecError.at(
            "problem.rules",
            "no point was found that meets them all, within the variables' bounds and on their "
            f"steps; the closest one breaks {', '.join(fields[:10])}",
        )

    def _excesses(self, points: Matrix) -> Matrix:
        sides = self._sides(np.ascontiguousarray(points))
        return np.where(self._equal, np.abs(sides), sides)

    def _broken(self, points: Matrix) -> Mask:
        return ~(self._excesses(points) <= _ROUNDING)

    def _violations(self, heeded: Mask, trials: Matrix) -> Matrix:
        excesses = self._excesses(trials.reshape(-1, trials.shape[-1]))
        sizes = np.where(excesses <= _ROUNDING, 0.0, np.fmin(np.log1p(excesses), _NOT_A_NUMBER))
        sizes = sizes.reshape(*trials.shape[:2], -1) * heeded[:, np.newaxis]
        return sizes.cumsum(axis=2)[..., -1]

    def _projected(self, points: Matrix, held: Mask | None = None) -> Matrix:
        return points.copy() if self._projection is None else self._projection(points, held)

    def _at_zero(self, points: Matrix) -> Mask:
        """The zeros that a rule may be counting, which a projection must not raise."""
        at_zero: Mask = self._counted & (points == self._moves.zero)
        return at_zero

    def _searched(self, starts: Matrix, rounds: int) -> Matrix:
        """The points after so many rounds. Some may still break rules."""
        points, held = self._projected(starts), np.zeros(starts.shape, np.bool_)
        rows, moves = np.arange(len(points)), self._moves
        for number in range(rounds if len(moves.columns) else 0):
            broken = self._broken(points[rows])
            rows, broken = rows[broken.any(axis=1)], broken[broken.any(axis=1)]
            if not len(rows):
                break
            before, lots = points[rows], self._lots(starts[rows], number)
            # A move may break a rule that has a slope, since the projection then restores it.
            moved = moves.mended(before, lots, partial(self._violations, broken | self._stepwise))
            held[rows] |= moved != before
            stuck = (moved == before).all(axis=1)
            moved[stuck], held[rows[stuck]] = moves.kicked(before[stuck], lots[stuck]), False
            points[rows] = self._projected(moved, held[rows] | self._at_zero(moved))
        return points

    def _from_anchors(self, targets: Matrix) -> Matrix:
        moves, each = self._moves, np.arange(len(targets))
        gaps = np.array([moves.distances(targets, anchor) for anchor in self._anchors])
        points = np.where(self._unread, targets, self._anchors[gaps.argmin(axis=0)])
        points = self._space.canonical(points)
        for number in range(_ROUNDS_FROM_AN_ANCHOR):
            trials = moves.towards(points, targets, self._lots(targets, ~number))
            flat = trials.reshape(-1, points.shape[1])
            flat = self._projected(flat, self._at_zero(flat))
            trials = np.hstack((points[:, np.newaxis], flat.reshape(trials.shape)))
            gaps = moves.distances(trials, targets[:, np.newaxis])
            gaps[:, 1:][~self.met(flat).reshape(len(points), -1)] = np.inf
            points = trials[each, gaps.argmin(axis=1)]
        return points

    def _lots(self, points: Matrix, number: int) -> Matrix:
        """Each point's random numbers. Reals are not in the key, so close points repair alike."""
        keys = digests(np.where(self._discrete, points, 0.0))
        shape = LOTS, points.shape[1]
        return np.array([Stream(int.from_bytes(key), number).uniform(*shape) for key in keys])

    def _portions(self, rows: Indices) -> list[Indices]:
        size = max(_NUMBERS_AT_ONCE // max(self._work, LOTS * self._cost), 1)
        return [rows[start : start + size] for start in range(0, len(rows), size)]

    def _drawn(self, stream: Stream, count: int) -> Matrix:
        return self._cube.decode(stream.uniform(count, self._cube.dimension))

    @cached_property
    def _nearest_misses(self) -> Matrix:
        affordable = _MOST_SOLVING // len(self._fields) ** 3
        rounds = min(affordable, _ROUNDS_FOR_AN_ANCHOR)
        count = min(affordable // rounds, len(self._portions(np.arange(_MOST_ANCHORS))[0]))
        return self._searched(self._drawn(Stream(0), count), rounds)

    @cached_property
    def _anchors(self) -> Matrix:
        """Points that meet the rules. If the search finds none, millions are drawn at random."""
        with np.errstate(all="ignore"):
            found = self._nearest_misses[self.met(self._nearest_misses)]
            stream, count = Stream(1), max(_NUMBERS_AT_ONCE // self._cost, 1)
            for _ in range(0 if len(found) else _MOST_DRAWN_NUMBERS // (count * self._cost)):
                drawn = self._drawn(stream, count)
                found = np.vstack((found, drawn[self.met(drawn)]))
                if len(found) >= _ENOUGH_DRAWN_ANCHORS:
                    break
        return found[:_MOST_ANCHORS]


@lru_cache(16)
def rules_of(problem: str) -> Rules:
    """The rules for the JSON of `variables`, `rules` and `let`, cached across requests."""
    given = json.loads(problem)
    space = space_of([VariableSpec.model_validate(one) for one in given["variables"]])
    formulas = Formulas(space, Columns(), NO_LIMITS, given["let"], rules=given["rules"])
    graph = formulas.graph
    needed = graph.needed_for(one.node for one in formulas.comparisons)
    cost = sum(graph[node].length for node in needed) // _OPERATIONS_FOR_A_NUMBER
    rules = {
        field: [one._replace(sloped=_has_slope(graph, one, space)) for one in chain]
        for field, chain in formulas.chains.items()
    }
    return Rules(space, sides_in(graph), rules, cost)


def _has_slope(graph: Graph, comparison: Comparison, space: Space) -> bool:
    """Whether slopes lead to where it is met. They do not for `sum(x > 0) <= 3`.

    Nor do they for an inequality that jumps, as `where(x > 0, x, 1) >= 0.1` does at 0.
    """
    below, reals = graph.needed_for([comparison.node]), space.columns_of("real")
    jumps = graph.variables_in(node for node in below if graph[node].op in _STEPWISE)
    if not comparison.equality and any(reals[places].any() for places in jumps):
        return False
    movable = space.columns_of("real", "integer", "boolean")
    sloped: dict[int, bool] = {}
    for node in below:
        op, operands, _, places = graph[node]
        if op in (Op.VARIABLE, Op.PICK_VARIABLE) and places.start < graph.dimension:
            sloped[node] = bool(movable[places].any())
        else:
            values = operands[op in (Op.WHERE, Op.PICK_VARIABLE) :]
            sloped[node] = op not in _STEPWISE and any(sloped[one] for one in values)
    return sloped[comparison.node]


def _with_dependencies(space: Space, read: Mask) -> Mask:
    """The columns `read`, with their switches and the rest of any permutation or subset."""
    by_name = {variable.name: variable for variable in space.variables}
    for variable in reversed(space.conditional):
        for name, _ in variable.when:
            read[by_name[name].columns] |= read[variable.columns].any()
    for block in (*space.permutations, *space.subsets):
        read[block] = read[block].any()
    return read


def _check_size(comparisons: int, work: int) -> None:
    if comparisons > _MOST_COMPARISONS:
        message = f"{comparisons:,} comparisons exceed the limit of {_MOST_COMPARISONS}"
        raise SpecError.at("problem.rules", f"{message}, counting each element of a vector")
    if work > _MOST_WORK:
        raise SpecError.at(
            "problem.rules",
            "are too large: the variables that they read, times the problem's variables and an "
            f"eighth of the rules' operations, come to {work:,}, and the limit is {_MOST_WORK:,}",
        )
