"""Selects a node's elements, and hands whole nodes to the stages that need them."""

import numpy as np

from skerry_engine.core.arrays import Indices
from skerry_engine.problems.formula.graph import Graph, Node
from skerry_engine.problems.formula.operations import Op, is_stage
from skerry_engine.problems.formula.stages import STAGES, Sizes

SOURCES = (Op.VARIABLE, Op.DATA, Op.RAMP)


def take(graph: Graph, root: int, positions: Indices) -> int:
    """The elements at fixed positions.

    The selection moves down to the variables and the data. So nothing is computed for the other
    elements, and a sum of selected squares is still seen to be one.
    """
    positions = positions.ravel()
    if graph[root].length == 1:
        zeros = graph.fixed_numbers(np.full(len(positions), -0.0))
        return root if len(positions) == 1 else graph.apply(Op.ADD, root, zeros)

    def is_vector(node: int) -> bool:
        return graph[node].length > 1 and not is_stage(graph[node].op)

    taken: dict[int, int] = {}
    for node in filter(is_vector, graph.needed_for([root], enter=is_vector)):
        op, operands, _, places = graph[node]
        if op in SOURCES:
            taken[node] = _take_source(graph, node, positions)
        else:
            operands = tuple(taken.get(operand, operand) for operand in operands)
            taken[node] = graph.add(Node(op, operands, len(positions), places))
    return taken[root]


def sliced(graph: Graph, source: int, positions: range) -> int:
    """Evenly spaced elements of one of the `SOURCES`, which are read where they are."""
    op, stages, _, places = graph[source]
    step = positions.step if len(positions) > 1 else 1
    part = places[positions.start :: step][: len(positions)]
    return _named_as(graph, source, graph.read(op, part, *stages))


def _take_source(graph: Graph, node: int, positions: Indices) -> int:
    op, stages, _, places = graph[node]
    graph.spend(len(positions))
    first, step = int(positions[0]), int(positions[1] - positions[0]) if len(positions) > 1 else 1
    if step and (np.diff(positions) == step).all():
        return sliced(graph, node, range(first, first + step * len(positions), step))
    if op == Op.VARIABLE:
        index = graph.fixed_numbers(positions.astype(float))
        return graph.pick(Op.PICK_VARIABLE, places, index, *stages)
    return _named_as(graph, node, graph.fixed_numbers(graph.values(node)[positions]))


def _named_as(graph: Graph, source: int, selection: int) -> int:
    if source in graph.column_names:
        graph.column_names.setdefault(selection, graph.column_names[source])
    return selection


def pick(graph: Graph, node: int, index: int) -> int:
    """The elements that the values of `index` select; NaN where one is no position."""
    if graph[node].op not in (Op.VARIABLE, Op.DATA):
        node = stage(graph, Op.JOIN, [node], graph[node].length)
    op, stages, _, places = graph[node]
    return graph.pick(Op.PICK_DATA if op == Op.DATA else Op.PICK_VARIABLE, places, index, *stages)


def stage(graph: Graph, op: Op, operands: list[int], length: int, sizes: Sizes = ()) -> int:
    """The node that reads the stage's result."""
    if not all(map(graph.is_fixed, operands)):
        return graph.stage(op, tuple(operands), length, sizes)
    graph.spend(length * (1 + sizes[1] // 20 if op == Op.MATMUL else 1))
    with np.errstate(all="ignore"):
        result = STAGES[op](sizes, *(graph.values(node)[np.newaxis] for node in operands))
    return graph.fixed_numbers(result.ravel())
