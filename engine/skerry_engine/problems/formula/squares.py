"""Recognises sums of squares, for least-squares solvers, and fits, for pictures."""

import math
from contextlib import suppress
from typing import NamedTuple

from skerry_engine.problems.formula.errors import FormulaError
from skerry_engine.problems.formula.graph import Graph
from skerry_engine.problems.formula.operations import Op

_MOST_RESIDUALS = 1_000_000
"""Unlike a value, residuals take memory for each candidate and row."""
_MOST_STEPS = 300_000
"""Limits the walk through a sum, which a few lines of `let` can double again and again."""
_RISING = (Op.SQRT, Op.LOG, Op.LOG2, Op.LOG10, Op.LOG1P)


class FitNodes(NamedTuple):
    observed: int
    predicted: int


def find_residuals(graph: Graph, objective: int, maximize: bool) -> list[int] | None:
    """Nodes whose elements' sum of squares gets smaller exactly where the objective gets better."""
    residuals: list[int] = []
    # Each entry: a node, its fixed factors, whether it is added, and its vector's length.
    pending: list[tuple[int, int | None, bool, int]] = [(objective, None, not maximize, 1)]
    for _ in range(_MOST_STEPS):
        if not pending:
            break
        node, weight, added, length = pending.pop()
        op, operands, _, _ = graph[node]
        # Around the whole sum, a root, a logarithm or a constant factor keeps the optimum.
        is_whole = not (pending or residuals) and weight is None and length == 1
        if op in (Op.ADD, Op.SUBTRACT):
            terms = (operands[1], added == (op == Op.ADD)), (operands[0], added)
            pending += [
                (one, weight, sign, length) for one, sign in terms if not graph.is_fixed(one)
            ]
        elif op == Op.NEGATE:
            pending.append((operands[0], weight, not added, length))
        elif is_whole and (
            op in _RISING or (op == Op.POWER and graph.constants.get(operands[1]) == 0.5)
        ):
            pending.append((operands[0], weight, added, length))
        elif op == Op.SUM and length == 1:
            pending.append((operands[0], weight, added, graph[operands[0]].length))
        elif scaling := _scaling(graph, node):
            inner, factor = scaling
            if graph.constants.get(factor, 0) < 0:
                factor, added = graph.apply(Op.NEGATE, factor), not added
            if not _is_never_negative(graph, factor):
                return None
            if not (is_whole and graph.constants.get(factor)):
                weight = graph.apply(op, graph.constant(1) if weight is None else weight, factor)
            pending.append((inner, weight, added, length))
        elif added and (base := _base_of_square(graph, node)) is not None:
            if weight is not None:
                base = graph.apply(Op.MULTIPLY, base, graph.apply(Op.SQRT, weight))
            # One number inside a sum over a vector counts once for each element.
            if graph[base].length < length:
                base = graph.apply(Op.MULTIPLY, base, graph.constant(math.sqrt(length)))
            residuals.append(base)
        else:
            return None
    count = sum(graph[node].length for node in residuals)
    return None if pending or graph.is_fixed(objective) or count > _MOST_RESIDUALS else residuals


def find_fit(graph: Graph, objective: int) -> FitNodes | None:
    """The two sides of the last squared or absolute difference between data and a model."""
    for node in reversed(graph.needed_for([objective])):
        gap = graph[node].operands[0] if graph[node].op == Op.ABS else _base_of_square(graph, node)
        if gap is not None and not graph.is_fixed(gap) and (sides := sides_of(graph, gap)):
            return sides
    return None


def sides_of(graph: Graph, residual: int) -> FitNodes | None:
    """The first term of a residual that is a vector of data, and the model that should equal it."""
    rows = graph[residual].length
    # Starting from a zero for each row gives a constant model its length.
    zeros = graph.apply(Op.MULTIPLY, graph.read(Op.RAMP, range(rows)), graph.constant(0))
    pending, seen = [FitNodes(unweighted(graph, residual)[0], zeros)], set()
    while pending and rows > 1:
        term, model = sides = pending.pop()
        op, operands, length, _ = graph[term]
        if op in (Op.ADD, Op.SUBTRACT) and term not in seen:
            # The equation term = model is solved for each of the term's two operands.
            left, right = operands
            rest = (model, left) if op == Op.ADD else (left, model)
            undone = graph.apply(Op.SUBTRACT if op == Op.ADD else Op.ADD, model, right)
            pending += [FitNodes(right, graph.apply(Op.SUBTRACT, *rest)), FitNodes(left, undone)]
            seen.add(term)
        elif graph.is_fixed(term) and length == rows:
            return sides
    return None


def unweighted(graph: Graph, node: int) -> tuple[int, int]:
    """A node without its fixed factors, and their product."""
    weight = graph.constant(1)
    while scaling := _scaling(graph, node):
        weight = graph.apply(graph[node].op, weight, scaling[1])
        node = scaling[0]
    return node, weight


def _scaling(graph: Graph, node: int) -> tuple[int, int] | None:
    """For a product with, or a quotient by, something fixed: the other part and the fixed one."""
    op, operands, _, _ = graph[node]
    if op in (Op.MULTIPLY, Op.DIVIDE) and graph.is_fixed(operands[1]):
        return operands[0], operands[1]
    if op == Op.MULTIPLY and graph.is_fixed(operands[0]):
        return operands[1], operands[0]
    return None


def _base_of_square(graph: Graph, node: int) -> int | None:
    op, operands, _, _ = graph[node]
    if op != Op.SQUARE and not (op == Op.MULTIPLY and operands[0] == operands[1]):
        return None
    base = graph[operands[0]]
    return base.operands[0] if base.op == Op.ABS else operands[0]


def _is_never_negative(graph: Graph, weight: int) -> bool:
    with suppress(FormulaError):  # a weight that takes too long to compute is not trusted
        return bool(graph.values(weight).min() >= 0)
    return False
