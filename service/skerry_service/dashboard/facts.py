"""What a job's page must know of its spec, and cannot read off the JSON."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from skerry_engine.algorithms.coevolution.spec import CoevolutionSpec
from skerry_engine.core.space import Space, Variable
from skerry_engine.spec import JobSpec
from skerry_engine.spec.problem import Outline

MOST_COLUMNS = 200


def about(spec: JobSpec, outline: Outline) -> dict[str, Any]:
    space = outline.space
    return {
        "higher_is_better": spec.problem.higher_is_better,
        "objectives": outline.objectives,
        "objective_names": spec.problem.objective_names or _stand_in_names(outline.objectives),
        "maximize": outline.maximize,
        "constrained": bool(outline.constraints or outline.equalities),
        "species": _species(spec, space),
        "islands": spec.island_count(space),
        "columns": shown_columns(space),
        "column_count": sum(1 if v.indivisible else v.size for v in space.variables),
    }


def _species(spec: JobSpec, space: Space) -> list[list[str]] | None:
    """The names of each species' variables, where each species has a population."""
    if not isinstance(spec.algorithm, CoevolutionSpec):
        return None
    names = [
        f"{one.name}[{at}]" if one.vector and not one.indivisible else one.name
        for one in space.variables
        for at in range(one.size)
    ]
    return [[*dict.fromkeys(names[at] for at in own)] for own in spec.algorithm.species(space)]


def shown_columns(space: Space) -> list[dict[str, Any]]:
    return list(islice(columns(space), MOST_COLUMNS))


def _stand_in_names(count: int) -> list[str]:
    return ["Value"] if count == 1 else [f"Objective {place + 1}" for place in range(count)]


def columns(space: Space, *, split_subsets: bool = False) -> Iterator[dict[str, Any]]:
    """Each number of a solution, with the `path` of keys to it. A permutation stays whole."""
    for variable in space.variables:
        path = [variable.name] if space.named else []
        split = not variable.indivisible or (split_subsets and variable.type == "subset")
        if variable.vector and split:
            for index in range(variable.size):
                place = {"name": f"{variable.name}[{index}]", "path": [*path, index]}
                yield place | _scale(space, variable, index)
        else:
            yield {"name": variable.name, "path": path} | _scale(space, variable, 0)


def _scale(space: Space, variable: Variable, index: int) -> dict[str, Any]:
    column = variable.columns.start + index
    values = (False, True) if variable.type == "boolean" else variable.values
    return {
        "at": None if variable.indivisible else column,
        "low": space.low.item(column),
        "high": space.high.item(column),
        "log": variable.log,
        "step": space.step.item(column),
        "whole": variable.type != "real",
        "values": list(values) or None,
    }
