"""Problems written as formulas, ready to be evaluated."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from skerry_engine.core.arrays import Matrix, Vector, finite_or_none
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.problems.datasets import Dataset
from skerry_engine.problems.formula.comparisons import constraint_value, length_of
from skerry_engine.problems.formula.graph import Graph
from skerry_engine.problems.formula.interpreter import evaluator
from skerry_engine.problems.formula.operations import Op
from skerry_engine.problems.formula.projection import repair_for, room_for, sides_in
from skerry_engine.problems.formula.spec import FormulaSpec
from skerry_engine.problems.formula.squares import find_fit, find_residuals, sides_of, unweighted
from skerry_engine.problems.problem import Agreement, Comparisons, Evaluate, Problem
from skerry_engine.spec.problem import Outline


@dataclass(frozen=True)
class Fit:
    """A model beside its data, row by row. `inputs` are the columns that the model reads."""

    observed_name: str
    observed: Vector
    predicted: Vector
    inputs: dict[str, Vector]


def build(spec: FormulaSpec, outline: Outline, dataset: Dataset | None) -> Problem:
    formulas = spec.formulas(dataset)
    graph, objectives = formulas.graph, formulas.objectives
    constraints = [constraint_value(graph, one, spec.tolerance) for one in formulas.chains.values()]
    problem = Problem(outline, _outcomes(graph, objectives, constraints, []))
    if outline.objectives == 1 and (
        residuals := find_residuals(graph, objectives[0], outline.maximize[0])
    ):
        problem.evaluate_residuals = _outcomes(graph, objectives, constraints, residuals)
        if _is_fit(graph, residuals, outline.space.dimension):
            problem.agreement = partial(_agreement, graph, residuals)
    equalities = [one for one in formulas.comparisons if one.equality]
    problem.repair = repair_for(sides_in(graph), equalities, outline.space, spec.tolerance)
    if constraints:
        others = [one for one in formulas.comparisons if not one.equality]
        room = room_for(spec.tolerance) if problem.repair else spec.tolerance
        sides = sides_in(graph)(others + equalities)
        problem.comparisons = Comparisons(sides, length_of(others), length_of(equalities), room)
    return problem


def fit_curve(spec: FormulaSpec, dataset: Dataset | None, point: Vector) -> Fit | None:
    """The fit at a point, if the first objective compares a model with data."""
    formulas = spec.formulas(dataset)
    graph = formulas.graph
    sides = find_fit(graph, formulas.objectives[0]) if graph.column_names else None
    if sides is None or not any(_columns_in(graph, side) for side in sides):
        return None
    observed, predicted = evaluator(graph, sides)(point[np.newaxis]).reshape(2, -1)
    read = _columns_in(graph, sides.predicted)
    inputs = {name: numbers for name, numbers in read.items() if len(numbers) == len(observed)}
    return Fit(_label(graph, sides.observed), observed, predicted, inputs)


def _is_fit(graph: Graph, residuals: list[int], dimension: int) -> bool:
    """Whether the residuals compare a model with data. Those of Rosenbrock's function do not."""
    below = graph.needed_for(residuals)
    if any(node in graph.column_names for node in below):
        return True
    lengths = [graph[node].length for node in residuals]
    listed = max(lengths) == 1 or any(graph[n].op == Op.DATA and graph[n].length > 1 for n in below)
    return listed and sum(lengths) > dimension


def _agreement(graph: Graph, residuals: list[int], point: Vector) -> Agreement:
    def values(node: int) -> Vector:
        elements: Vector = evaluator(graph, [node])(point[np.newaxis])[0]
        return elements

    lengths = [graph[node].length for node in residuals]
    factors = [unweighted(graph, node)[1] for node in residuals]
    squared = {factor: values(factor) ** 2 for factor in {*factors}}
    weights = [np.broadcast_to(squared[one], n) for one, n in zip(factors, lengths, strict=True)]
    fits = [(at, sides) for at, node in enumerate(residuals) if (sides := sides_of(graph, node))]
    r_squared = None
    if len(fits) == 1:
        [(place, sides)] = fits
        observed, weight = values(sides.observed), weights[place]
        spread = np.sum(weight * (observed - np.sum(weight * observed) / np.sum(weight)) ** 2)
        r_squared = finite_or_none(1 - np.sum(values(residuals[place]) ** 2) / spread)
    return Agreement(sum(lengths), int(sum(map(np.count_nonzero, weights))), r_squared)


def _outcomes(
    graph: Graph, objectives: list[int], constraints: list[int], residuals: list[int]
) -> Evaluate:
    run = evaluator(graph, objectives + constraints + residuals)
    first, end = len(objectives), len(objectives) + len(constraints)
    if end == 1 and not residuals:
        return lambda points: Outcomes(run(points).ravel())

    def evaluate(points: Matrix) -> Outcomes:
        out = run(points)
        return Outcomes(
            (out[:, :first] if first > 1 else out[:, 0]).copy(),
            out[:, first:end].copy() if constraints else None,
            out[:, end:].copy() if residuals else None,
        )

    return evaluate


def _columns_in(graph: Graph, root: int) -> dict[str, Vector]:
    """The table's columns that `root` reads, each with the longest part that is read of it."""
    names = graph.column_names
    read = sorted(filter(names.get, graph.needed_for([root])), key=lambda node: graph[node].length)
    longest = {names[node]: node for node in read}
    return {name: graph.values(longest[name]) for name in names.values() if name in longest}


def _label(graph: Graph, observed: int) -> str:
    """`y`, or `log(y)`; for anything longer, the columns that it is made from."""
    op, operands, _, _ = graph[observed]
    names = ", ".join(_columns_in(graph, observed))
    if not operands:
        return names or "observed"
    simple = len(operands) == 1 and not graph[operands[0]].operands
    return f"{op.name.lower() if simple else 'f'}({names})"
