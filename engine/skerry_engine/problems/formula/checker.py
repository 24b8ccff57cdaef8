"""Checks a parsed formula's names and shapes, and adds it to the scope's graph."""

import math
from functools import partial, reduce
from itertools import pairwise

from skerry_engine.problems.formula.arrays import Array, applied, constant, filled
from skerry_engine.problems.formula.calls import call
from skerry_engine.problems.formula.comparisons import Comparison, comparison_of
from skerry_engine.problems.formula.errors import FormulaError, errors_at
from skerry_engine.problems.formula.functions import FUNCTIONS, Recipe
from skerry_engine.problems.formula.indexing import indexed
from skerry_engine.problems.formula.operands import Meaning, Operand, compare
from skerry_engine.problems.formula.operations import Op
from skerry_engine.problems.formula.scope import Scope
from skerry_engine.problems.formula.syntax import Item

_BINARY: dict[str, Recipe] = {
    "+": partial(applied, Op.ADD),
    "-": partial(applied, Op.SUBTRACT),
    "*": partial(applied, Op.MULTIPLY),
    "/": partial(applied, Op.DIVIDE),
    "%": FUNCTIONS["mod"],
    "^": FUNCTIONS["power"],
    "@": FUNCTIONS["matmul"],
    "&": FUNCTIONS["logical_and"],
    "|": FUNCTIONS["logical_or"],
}


def check_definition(items: list[Item], scope: Scope) -> Array:
    """What a formula of `let` stands for. Raises FormulaError."""
    return _indexable(_run(items, scope)[0])


def check_objective(items: list[Item], scope: Scope) -> int:
    """The node of a formula that gives one number. Raises FormulaError."""
    array = _run(items, scope)[0].array()
    if array.size > 1 or array.mask is not None:
        advice = "combine them with sum, mean, prod, min or max"
        if used := {*scope.graph.column_names.values()}:
            unused = [name for name in scope.table.names if name not in used]
            residual = f"{unused[0]} - (…)" if unused else "…"
            advice = f"for a least-squares fit, write sum(({residual})^2)"
        raise FormulaError(f"the objective gives {array.size:,} numbers, not one,", advice)
    return array.node


def check_constraint(items: list[Item], scope: Scope) -> list[Comparison]:
    """The comparisons of a constraint: two for a chain such as `1 <= x + y <= 3`."""
    *inner, last = items
    if last.kind != "compare":
        joined = last.kind == "binary" and last.text == "&"
        advice = "give each comparison an entry of its own" if joined else "for example x + y <= 3"
        raise FormulaError("a constraint needs <=, >= or ==", advice)
    with errors_at(last.position):
        chain = zip(last.parts, pairwise(_run(inner, scope)), strict=True)
        return [_comparison(sign, *sides) for sign, sides in chain]


def _comparison(sign: str, left: Operand, right: Operand) -> Comparison:
    if sign not in ("<=", ">=", "=="):
        advice = "write (a == b) <= 0" if sign == "!=" else f"write {sign}="
        raise FormulaError(f"a constraint cannot use {sign}", advice)
    if is_text := left.is_text or right.is_text:
        excess = applied(Op.SUBTRACT, 1, compare(sign, left, right))
    else:
        excess = applied(Op.SUBTRACT, *[left.array(), right.array()][:: -1 if sign == ">=" else 1])
    return comparison_of(excess.graph, filled(excess, 0).node, sign == "==" and not is_text)


def _run(items: list[Item], scope: Scope) -> list[Operand]:
    """Run the postfix items on a stack, and give what is left on it."""
    stack: list[Operand] = []
    for item in items:
        operands = stack[len(stack) - item.operands :]
        del stack[len(stack) - item.operands :]
        with errors_at(item.position):
            stack.append(Operand(_step(item, operands, scope), item))
            scope.graph.check_size()
    return stack


def _step(item: Item, operands: list[Operand], scope: Scope) -> Meaning:
    match item.kind:
        case "number":
            if math.isinf(float(item.text)):
                raise FormulaError("the number is too large")
            return constant(scope.graph, float(item.text))
        case "name":
            return scope.find(item.text)
        case "text":
            return item.text[1:-1]
        case "unary":
            array = operands[0].array()
            if item.text == "~" and not array.truth:
                raise FormulaError("~ needs true or false", "put a comparison in ( ): ~(t > 1)")
            return FUNCTIONS["not"](array) if item.text == "~" else applied(Op.NEGATE, array)
        case "binary":
            return _BINARY[item.text](*(one.array() for one in operands))
        case "compare":
            return reduce(_BINARY["&"], map(compare, item.parts, operands, operands[1:]))
        case "call":
            return call(scope, item, operands)
        case "list":
            # Inner lists are joined now, so that nesting needs no recursion later.
            return [
                Operand(o.array(), o.item) if isinstance(o.value, list) else o for o in operands
            ]
        case "gap":
            return None
        case "slice":
            bounds = slice(*(None if one.value is None else one.whole() for one in operands))
            if bounds.step == 0:
                raise FormulaError("a slice's step cannot be 0")
            return bounds
        case "index":
            target, *axes = operands
            key = [o.value if isinstance(o.value, slice | None) else o.array() for o in axes]
            name = target.item.text if target.item.kind == "name" else "this"
            return indexed(_indexable(target), key, name)


def _indexable(operand: Operand) -> Array:
    """As an array, but a choice stays one, so that its elements can be compared with texts."""
    return operand.value if isinstance(operand.value, Array) else operand.array()
