"""The values of a benchmark or a formula over a grid of its one or two variables."""

import math
from typing import Any

import numpy as np

from skerry_engine.core.arrays import Mask, Matrix, Vector
from skerry_engine.core.space import Space
from skerry_engine.problems.benchmarks.spec import BenchmarkSpec
from skerry_engine.problems.datasets import Dataset
from skerry_engine.problems.formula.spec import FormulaSpec
from skerry_engine.problems.problem import Evaluate, build_problem
from skerry_engine.spec.problem import ProblemSpec

LONGEST_SIDE = {1: 600, 2: 140}
SHORTEST_SIDE = 16
_POINTS_AT_ONCE = 64
MOST_WORK = 2.5e8
"""Operations on single numbers, for all points together. More would hold a request for seconds."""


def survey(problem: ProblemSpec, dataset: Dataset | None) -> dict[str, Any]:
    """The `landscape`, row by row from the lowest, and the known `optima`.

    There is no landscape where the objective is the user's own code, or too costly.
    """
    outline = problem.outline(dataset)
    space = outline.space
    affordable = int(_affordable_points(problem, dataset) ** (1 / space.dimension))
    side = min(affordable, LONGEST_SIDE.get(space.dimension, 0))
    if side < SHORTEST_SIDE or outline.objectives > 1 or space.permutations:
        return {"landscape": None, "optima": []}

    evaluate = build_problem(problem, dataset).evaluate
    assert evaluate is not None
    nodes = [_nodes(space, column, side) for column in range(space.dimension)]
    points = np.column_stack([grid.ravel() for grid in np.meshgrid(*nodes)])
    whole = ~space.columns_of("real")
    points = np.clip(np.where(whole, points.round(), points), space.low, space.high)
    grid_values, feasible = _values(evaluate, space.canonical(points))
    if feasible is not None and not feasible.any() and _has_equality(problem):
        feasible = None  # an equality holds on a line between the nodes, so nothing is hatched
    landscape = {
        "side": side,
        "nodes": [column.tolist() for column in nodes],
        "values": np.where(np.isfinite(grid_values), grid_values, np.nan).tolist(),
        "feasible": None if feasible is None else feasible.tolist(),
    }
    if outline.optima is None or not len(outline.optima):
        return {"landscape": landscape, "optima": []}
    values = evaluate(outline.optima).values.tolist()
    optima = zip(space.solutions(outline.optima), values, strict=True)
    return {"landscape": landscape, "optima": [{"x": x, "value": value} for x, value in optima]}


def _values(evaluate: Evaluate, points: Matrix) -> tuple[Vector, Mask | None]:
    """The values and which are feasible, in batches, as a point may have very many constraints."""
    values, feasible = [], []
    for start in range(0, len(points), _POINTS_AT_ONCE):
        outcomes = evaluate(points[start : start + _POINTS_AT_ONCE])
        values.append(outcomes.values)
        if outcomes.constraints is not None:
            feasible.append((outcomes.constraints <= 0).all(axis=1))
    return np.concatenate(values), np.concatenate(feasible) if feasible else None


def _has_equality(problem: ProblemSpec) -> bool:
    return isinstance(problem, FormulaSpec) and any("==" in text for text in problem.constraints)


def _affordable_points(problem: ProblemSpec, dataset: Dataset | None) -> float:
    if isinstance(problem, BenchmarkSpec):
        return MOST_WORK
    if not isinstance(problem, FormulaSpec):
        return 0
    formulas = problem.formulas(dataset)
    graph = formulas.graph
    needed = graph.needed_for([*formulas.objectives, *(one.node for one in formulas.comparisons)])
    # A stage's sizes multiply to its work: a matrix product costs more than its result is long.
    work = (max(graph[node].length, math.prod(graph.sizes.get(node, ()))) for node in needed)
    return MOST_WORK / sum(work)


def _nodes(space: Space, column: int, side: int) -> Vector:
    low, high = space.low[column], space.high[column]
    if space.log[column]:
        return np.geomspace(low, high, side)
    # A whole or stepped number takes the cell around it.
    margin = space.step[column] / 2
    return np.linspace(low - margin, high + margin, side)
