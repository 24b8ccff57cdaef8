"""Nodes with a shape, which broadcast as NumPy's arrays do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skerry_engine.core.arrays import Indices
from skerry_engine.problems.formula.errors import FormulaError
from skerry_engine.problems.formula.graph import Graph
from skerry_engine.problems.formula.operations import TESTS, Op
from skerry_engine.problems.formula.rearranging import take

MOST_ELEMENTS = 10_000_000
MOST_AXES = 8

Shape = tuple[int, ...]


class Choice(NamedTuple):
    """A choice variable. The ranges are places in the graph's data, with one for each value."""

    name: str
    numbers: range | None
    """The values themselves. None if some are not numbers."""
    codes: range
    """Numbers that stand for the values. A value has the same code in every choice."""
    code_of: dict[object, int]


@dataclass(frozen=True)
class Array:
    """The node holds its elements row by row."""

    graph: Graph
    node: int
    shape: Shape = ()
    truth: bool = False
    """Whether it holds true and false, and so is a mask where it is an index."""
    mask: int | None = None
    """Which elements count, after a mask that depends on the variables."""
    choice: Choice | None = None
    """The choice among whose values the node holds positions."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def constant(self) -> float | None:
        """Its number, if the formula states one or simple arithmetic on such numbers."""
        return self.graph.constants.get(self.node)

    def whole(self) -> "Array":
        """This array, or a FormulaError if its length depends on the variables."""
        if self.mask is not None:
            raise FormulaError(
                "the length of this selection depends on the variables",
                "take its sum, mean, min, max or len, or use where(test, a, b)",
            )
        return self

    def positions(self) -> Indices:
        return np.arange(self.size).reshape(self.shape)


def describe(shape: Shape) -> str:
    return " × ".join(f"{length:,}" for length in shape) or "1"


def check_size(shape: Shape) -> Shape:
    if len(shape) > MOST_AXES or math.prod(shape) > MOST_ELEMENTS:
        raise FormulaError(f"an array may have {MOST_ELEMENTS:,} elements and {MOST_AXES} axes")
    return shape


def constant(graph: Graph, number: float) -> Array:
    return Array(graph, graph.constant(number), truth=isinstance(number, bool))


def rearranged(array: Array, positions: Indices) -> Array:
    check_size(positions.shape)
    if not positions.size:
        raise FormulaError(f"this selects none of {array.size:,} elements")
    node = take(array.graph, array.whole().node, positions)
    return replace(array, node=node, shape=positions.shape)


def applied(op: Op, *operands: Array | float) -> Array:
    """The operation on each element. At least one operand must be an array."""
    graph = next(one.graph for one in operands if isinstance(one, Array))
    arrays = [one if isinstance(one, Array) else constant(graph, one) for one in operands]
    masks = {array.mask for array in arrays if array.size > 1 or array.mask is not None}
    if len(masks) > 1:
        raise FormulaError("the lengths may differ", "give each vector the same mask")
    shape = _common_shape([array.shape for array in arrays])
    nodes = [
        array.node
        if array.size in (1, math.prod(shape))
        else rearranged(array, np.broadcast_to(array.positions(), check_size(shape))).node
        for array in arrays
    ]
    keeps_truth = op in (Op.MULTIPLY, Op.WHERE) and arrays[-2].truth and arrays[-1].truth
    mask = masks.pop() if masks else None
    return Array(graph, graph.apply(op, *nodes), shape, op in TESTS or keeps_truth, mask)


def filled(array: Array, number: float) -> Array:
    """The array with `number` in place of the elements that its mask leaves out."""
    if array.mask is None:
        return array
    node = array.graph.apply(Op.WHERE, array.mask, array.node, array.graph.constant(number))
    return Array(array.graph, node, array.shape)


def _common_shape(shapes: Sequence[Shape]) -> Shape:
    distinct = [shape for shape in dict.fromkeys(shapes) if shape]
    if len(distinct) < 2:
        return distinct[0] if distinct else ()
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        kind = "vectors" if max(map(len, distinct)) == 1 else "arrays"
        sizes = " and ".join(describe(shape) for shape in distinct if math.prod(shape) > 1)
        raise FormulaError(f"{kind} of {sizes} elements do not match") from None
