"""What a part of a formula stands for while it is checked, and how that becomes numbers."""

from dataclasses import dataclass, replace
from typing import TypeAlias

from skerry_engine.problems.formula.array_functions import joined
from skerry_engine.problems.formula.arrays import Array, Choice, applied
from skerry_engine.problems.formula.errors import FormulaError, errors_at, suggest
from skerry_engine.problems.formula.operations import Op
from skerry_engine.problems.formula.syntax import Item

_COMPARISONS = {"<": Op.LESS, "<=": Op.LESS_EQUAL, "==": Op.EQUAL, "!=": Op.NOT_EQUAL}
_MIRRORED = {">": "<", ">=": "<="}

Meaning: TypeAlias = "Array | list[Operand] | slice | str | None"
"""The parts of a list are joined only where it is used as an array."""


@dataclass(frozen=True)
class Operand:
    value: Meaning
    item: Item

    @property
    def is_text(self) -> bool:
        """Whether it is a text, or a choice with a value that is not a number."""
        choice = self.value.choice if isinstance(self.value, Array) else None
        return choice.numbers is None if choice else isinstance(self.value, str)

    def array(self) -> Array:
        value = self.value
        if isinstance(value, Array):
            if value.choice is None:
                return value
            name, numbers, _, options = value.choice
            if numbers is not None:
                return _looked_up(value, numbers)
            example = next(one for one in options if not isinstance(one, int | float))
            cause = f"the choice {name!r} has values that are not numbers"
            advice = f"compare it, as in where({name} == {example!r}, 1, 2)"
        elif isinstance(value, list) and self.item.text == "[":
            with errors_at(self.item.position):
                return joined([part.array() for part in value], stacked=True)
        elif isinstance(value, str):
            cause, advice = "a text is not a number", "compare it with a choice by == or !="
        elif value is None:
            cause, advice = "None is not a number", "it adds an axis, as in x[:, None]"
        else:
            cause, advice = "unexpected ','", "numbers take a decimal point, and lists take [ ]"
        raise FormulaError(cause, advice, self.item.position)

    def whole(self) -> int:
        array = self.array()
        if array.size > 1 or not array.graph.is_fixed(array.node):
            raise FormulaError("a fixed number is needed", position=self.item.position)
        value = float(array.graph.values(array.node)[0])
        if not value.is_integer() or abs(value) > 1e15:
            raise FormulaError("a whole number below 1e15 is needed", position=self.item.position)
        return int(value)


def compare(sign: str, left: Operand, right: Operand) -> Array:
    if sign in _MIRRORED:
        sign, left, right = _MIRRORED[sign], right, left
    if sign in ("==", "!=") and (left.is_text or right.is_text):
        for one, other in ((left.value, right), (right.value, left)):
            if isinstance(one, Array) and one.choice:
                codes = _looked_up(one, one.choice.codes)
                return applied(_COMPARISONS[sign], codes, _code(other, one.choice))
    return applied(_COMPARISONS[sign], left.array(), right.array())


def _code(operand: Operand, choice: Choice) -> Array | int:
    """The code of what a choice is compared with: another choice, or one of its own values."""
    value = operand.value
    if isinstance(value, Array) and value.choice:
        return _looked_up(value, value.choice.codes)
    wanted = value if isinstance(value, str) else operand.array().constant
    if wanted is None or wanted not in choice.code_of:
        texts = [each for each in choice.code_of if isinstance(each, str)]
        shown = "this" if wanted is None else repr(wanted)[:100]
        cause = f"{shown} is not a value of {choice.name!r}"
        raise FormulaError(cause, suggest(str(wanted), texts, texts), operand.item.position)
    return choice.code_of[wanted]


def _looked_up(positions: Array, table: range) -> Array:
    node = positions.graph.pick(Op.PICK_DATA, table, positions.node)
    return replace(positions, node=node, choice=None)
