"""From the texts in a spec to nodes of a graph, for a formula problem and for `rules` alike."""

import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from skerry_engine.core.space import Space
from skerry_engine.problems.formula.arrays import MOST_AXES, Array, constant
from skerry_engine.problems.formula.checker import (
    check_constraint,
    check_definition,
    check_objective,
)
from skerry_engine.problems.formula.columns import Columns
from skerry_engine.problems.formula.errors import FormulaError
from skerry_engine.problems.formula.scope import BUILT_IN, Scope
from skerry_engine.problems.formula.syntax import Item, parse
from skerry_engine.problems.formula.tokens import NUMPY, is_name
from skerry_engine.spec.errors import FieldError, SpecError
from skerry_engine.spec.limits import Limits
from skerry_engine.spec.model import Json, Name

_LONGEST_FORMULAS_TOGETHER = 10
_MOST_ERRORS = 10
_Checked = TypeVar("_Checked")

Let = Annotated[
    dict[Name, Json] | None,
    Field(description="Names for numbers, lists, matrices and formulas, each after those it uses."),
]


class Formulas:
    """A problem's formulas as one graph. Raises a SpecError with the first fault of each."""

    def __init__(
        self,
        space: Space,
        table: Columns,
        limits: Limits,
        let: Mapping[str, Any] | None,
        *,
        objective: str | Sequence[str] = (),
        constraints: Sequence[str] = (),
        rules: Sequence[str] = (),
    ) -> None:
        self._scope, self._most_depth = Scope(space, table), limits.max_formula_depth
        self._errors: list[FieldError] = []
        self.graph, self.table, let = self._scope.graph, table, let or {}
        entries = {f"let.{name}": _entry(value, name) for name, value in let.items()}
        defined = {field: one for field, one in entries.items() if isinstance(one, str)}
        objectives = _listed("objective", objective)
        compared = _listed("constraints", constraints) | _listed("rules", rules)
        for texts in (defined, objectives, compared):
            _check_lengths(texts, limits)
        if table.depends_on_use:
            names = _names_in([*(defined | objectives | compared).values()])
            names -= {*let, *(variable.name for variable in space.variables)}
            table.use(
                {n for n in names if n in table.names or n.removeprefix(NUMPY) not in BUILT_IN}
            )
        for field, entry in entries.items():
            self._define(field, entry)
        self.objectives = [*self._read(objectives, check_objective).values()]
        self.chains = self._read(compared, check_constraint)
        """The comparisons of each constraint or rule, by its field."""
        self._raise_faults()
        self.comparisons = [one for chain in self.chains.values() for one in chain]

    def _define(self, field: str, entry: str | np.ndarray[Any, Any]) -> None:
        name, graph = field.removeprefix("let."), self.graph
        if not is_name(name) or self._scope.has(name):
            cause = "a variable or a column has this name" if is_name(name) else "is no name"
            raise SpecError.at(f"problem.{field}", cause)
        if isinstance(entry, str):
            found = self._read({field: entry}, check_definition)
            self._raise_faults()
            array = found[field]
        elif entry.shape:
            node = graph.fixed_numbers(entry.astype(float).ravel())
            array = Array(graph, node, entry.shape, truth=entry.dtype == bool)
        else:
            array = constant(graph, entry.item())
        self._scope.defined[name] = array

    def _read(
        self, texts: dict[str, str], check: Callable[[list[Item], Scope], _Checked]
    ) -> dict[str, _Checked]:
        checked = {}
        for field, text in texts.items():
            try:
                checked[field] = check(parse(text, self._most_depth), self._scope)
            except FormulaError as error:
                self._errors.append(FieldError(f"problem.{field}", error.describe(text)))
            if len(self._errors) >= _MOST_ERRORS:
                break
        return checked

    def _raise_faults(self) -> None:
        if self._errors:
            raise SpecError(self._errors)


def _listed(key: str, texts: str | Sequence[str]) -> dict[str, str]:
    """The formulas under a key of the problem, by their fields."""
    if isinstance(texts, str):
        return {key: texts}
    return {f"{key}.{index}": text for index, text in enumerate(texts)}


def _entry(value: Any, name: str) -> str | np.ndarray[Any, Any]:
    """An entry of `let` as one formula if it holds any, and otherwise as an array."""
    nested = np.array(value, object)
    kinds = {*map(type, nested.ravel())}
    if list in kinds or not kinds:
        raise SpecError.at(
            f"problem.let.{name}", "its rows must be lists of one length, and not empty"
        )
    if nested.ndim > MOST_AXES or not all(issubclass(kind, int | float | str) for kind in kinds):
        cause = "must be a number, a formula, or a list or matrix of those"
        raise SpecError.at(f"problem.let.{name}", cause)
    if any(issubclass(kind, str) for kind in kinds):
        return _text(value)
    return nested.astype(bool if kinds == {bool} else float)


def _text(value: Any) -> str:
    return f"[{', '.join(map(_text, value))}]" if isinstance(value, list) else str(value)


def _check_lengths(texts: dict[str, str], limits: Limits) -> None:
    key = next(iter(texts), "").partition(".")[0]
    most = _LONGEST_FORMULAS_TOGETHER * limits.max_formula_length
    if key != "objective" and sum(len(text) + 1 for text in texts.values()) > most:
        raise SpecError.at(
            f"problem.{key}",
            f"together they exceed {most:,} characters "
            f"({_LONGEST_FORMULAS_TOGETHER} times SKERRY_MAX_FORMULA_LENGTH)",
        )
    for field, text in texts.items():
        limits.check("formula_length", len(text), f"problem.{field}", "characters of a formula")


def _names_in(texts: list[str]) -> set[str]:
    names: set[str] = set()
    for text in texts:
        with suppress(FormulaError):  # checking reports it
            names |= {item.text for item in parse(text, sys.maxsize) if item.kind == "name"}
    return names
