"""What the names in a problem's formulas stand for."""

import math
import unicodedata

import numpy as np

from skerry_engine.core.space import Space, Variable
from skerry_engine.problems.datasets import DatasetError
from skerry_engine.problems.formula.arrays import Array, Choice, constant
from skerry_engine.problems.formula.columns import Columns
from skerry_engine.problems.formula.errors import FormulaError, suggest
from skerry_engine.problems.formula.functions import FUNCTIONS
from skerry_engine.problems.formula.graph import Graph
from skerry_engine.problems.formula.operations import Op
from skerry_engine.problems.formula.tokens import NUMPY

BUILT_IN = {
    **dict.fromkeys(("pi", "π"), math.pi),
    "e": math.e,
    "inf": math.inf,
    **dict.fromkeys(("true", "True"), True),
    **dict.fromkeys(("false", "False"), False),
    **dict.fromkeys(("None", "newaxis")),
}


class Scope:
    """The variables and columns of a problem. Each enters the graph when a formula names it."""

    def __init__(self, space: Space, table: Columns) -> None:
        self.graph, self.table = Graph(space.dimension), table
        self.defined: dict[str, Array] = {}
        """The names that `let` defines."""
        self._variables = {variable.name: variable for variable in space.variables}
        self._read: dict[str, Array] = {}
        self._codes: dict[object, int] = {}

    def find(self, written: str) -> Array | None:
        """What a name stands for. None is a new axis."""
        name = written if self.has(written) else unicodedata.normalize("NFKC", written)
        if name in self._variables and name in self.table.names:
            raise FormulaError(f"{name!r} is both a variable and a column", "rename the variable")
        if self.has(name):
            return self.defined.get(name) or self._array(name)
        if (bare := name.removeprefix(NUMPY)) in BUILT_IN:
            return None if (number := BUILT_IN[bare]) is None else constant(self.graph, number)
        # A name that differs only in case from both a column and a variable is ambiguous.
        folded = (own.casefold() for own in (*self._variables, *self.defined))
        if self.table.may_mean(name) and name.casefold() not in folded:
            return self._array(name)
        own = [*self._variables, *self.defined, *self.table.names]
        advice = f"write {name}(...)" if bare in FUNCTIONS else suggest(name, [*own, "pi"], own)
        raise FormulaError(f"unknown name {name[:100]!r}", advice)

    def has(self, name: str) -> bool:
        return name in self._variables or name in self.defined or name in self.table.names

    def _array(self, name: str) -> Array:
        if name not in self._read:
            variable = self._variables.get(name)
            self._read[name] = self._variable(variable) if variable else self._column(name)
        return self._read[name]

    def _variable(self, variable: Variable) -> Array:
        columns = range(variable.columns.start, variable.columns.stop)
        node, shape = self.graph.read(Op.VARIABLE, columns), (len(columns),) * variable.vector
        choice = self._choice(variable) if variable.values else None
        return Array(self.graph, node, shape, variable.type == "boolean", choice=choice)

    def _choice(self, variable: Variable) -> Choice:
        values, store = variable.values, self.graph.store
        code_of = {value: self._codes.setdefault(value, len(self._codes)) for value in values}
        numeric = all(isinstance(value, int | float) for value in values)
        numbers = store(np.array(values, float)) if numeric else None
        return Choice(variable.name, numbers, store(np.array([*map(code_of.get, values)])), code_of)

    def _column(self, name: str) -> Array:
        try:
            numbers = self.table.read(name)
        except DatasetError as error:
            raise FormulaError(f"cannot use {name!r}", str(error)) from None
        node = self.graph.read(Op.DATA, self.graph.store(numbers))
        self.graph.column_names[node] = name
        return Array(self.graph, node, numbers.shape)
