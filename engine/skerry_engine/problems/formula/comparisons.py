"""The comparisons in constraints and rules, whether they are formulas or a user's functions."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial, reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from skerry_engine.core.arrays import Mask, Matrix
from skerry_engine.core.space import Space
from skerry_engine.problems.formula.graph import Graph
from skerry_engine.problems.formula.operations import Op


class Comparison(NamedTuple):
    """It is met where the differences between its sides are 0, or for an inequality 0 or below."""

    node: int
    """The node of the differences. For a user's function, its position among the functions."""
    equality: bool
    length: int
    linear: bool
    columns: Callable[[], list[range]]
    """Gives the columns of a point that it depends on."""
    sloped: bool = True
    """Whether following its slopes leads to where it is met."""


Sides: TypeAlias = Callable[[Sequence[Comparison]], Callable[[Matrix], Matrix]]
"""Makes a function from points to the differences of these comparisons, a column an element."""


def comparison_of(graph: Graph, node: int, equality: bool) -> Comparison:
    columns = cache(partial(graph.variables_in, [node]))
    return Comparison(node, equality, graph[node].length, graph.degrees[node] <= 1, columns)


def length_of(comparisons: Iterable[Comparison]) -> int:
    return sum(one.length for one in comparisons)


def for_each_element(flags: Sequence[bool], comparisons: Sequence[Comparison]) -> Mask:
    return np.repeat(flags, [one.length for one in comparisons])


def columns_read(comparisons: Iterable[Comparison], among: Mask) -> Mask:
    read = np.zeros_like(among)
    for places in (places for one in comparisons for places in one.columns()):
        read[places.start :: places.step][: len(places)] = True
    return read & among


def reading_any(comparisons: Iterable[Comparison], among: Mask) -> list[Comparison]:
    return [one for one in comparisons if columns_read([one], among).any()]


def movable_columns(space: Space) -> Mask:
    """The columns that a projection onto equalities may change."""
    movable: Mask = (space.step == 0) & (space.low < space.high)
    return movable


def constraint_value(graph: Graph, comparisons: list[Comparison], tolerance: float) -> int:
    """A node that is 0 or below where all comparisons hold, and else the sum of their excesses."""
    excesses = [
        graph.apply(Op.SUBTRACT, graph.apply(Op.ABS, one.node), graph.constant(tolerance))
        if one.equality
        else one.node
        for one in comparisons
    ]
    if length_of(comparisons) == 1:
        return excesses[0]
    zero = graph.constant(0)
    largest = [graph.apply(Op.LARGEST, excess) for excess in excesses]
    totals = [graph.apply(Op.SUM, graph.apply(Op.MAXIMUM, excess, zero)) for excess in excesses]
    violation = reduce(partial(graph.apply, Op.ADD), totals)
    slack = reduce(partial(graph.apply, Op.MAXIMUM), largest)
    return graph.apply(Op.WHERE, violation, violation, slack)
