"""Matches a call's arguments to its function."""

import inspect
from functools import cache, partial, reduce

from skerry_engine.problems.formula.array_functions import joined, reshaped
from skerry_engine.problems.formula.arrays import Array, applied
from skerry_engine.problems.formula.errors import FormulaError, suggest
from skerry_engine.problems.formula.functions import FUNCTIONS
from skerry_engine.problems.formula.operands import Operand
from skerry_engine.problems.formula.operations import Op
from skerry_engine.problems.formula.scope import Scope
from skerry_engine.problems.formula.syntax import Item
from skerry_engine.problems.formula.tokens import NUMPY

_LONGEST_RAMP = 1_000_000
_PAIRWISE = {"min": Op.MINIMUM, "max": Op.MAXIMUM}


def call(scope: Scope, item: Item, operands: list[Operand]) -> Array:
    name = item.text.removeprefix(NUMPY)
    keywords = item.parts or ("",) * len(operands)
    given = [one for key, one in zip(keywords, operands, strict=True) if not key]
    named = {key: one for key, one in zip(keywords, operands, strict=True) if key}
    if item.text in _PAIRWISE and len(given) > 1 and not named:
        return _extreme(name, [one.array() for one in given])
    if name in FUNCTIONS:
        return _bound(name, given, named)
    if name not in _VARIADIC:
        raise FormulaError(f"unknown function {name[:100]!r}", _advice(scope, name))
    if named:
        raise FormulaError(f"{name} takes no argument by name")
    return _VARIADIC[name](given)


@cache
def parameters_of(name: str) -> tuple[int, list[str], list[str]]:
    """How many arrays a function takes, the options that may follow them, and all its options."""
    parameters = inspect.signature(FUNCTIONS[name]).parameters.values()
    options = [one for one in parameters if one.kind != one.POSITIONAL_ONLY]
    in_order = [one.name for one in options if one.kind != one.KEYWORD_ONLY]
    return len(parameters) - len(options), in_order, [one.name for one in options]


def _bound(name: str, given: list[Operand], named: dict[str, Operand]) -> Array:
    arrays, in_order, known = parameters_of(name)
    options = dict(zip(in_order, given[arrays:], strict=False))
    for key in named:
        if key in options or key not in known:
            advice = f"it takes {', '.join(known)}, once each" if known else "leave the name out"
            raise FormulaError(f"{name} cannot take {key[:40]}=", advice)
    if not arrays <= len(given) <= arrays + len(in_order):
        wanted = f"{arrays} to {arrays + len(in_order)}" if in_order else str(arrays)
        plural = "s" * (wanted != "1")
        raise FormulaError(f"{name} takes {wanted} argument{plural}, not {len(given)},")
    numbers = {
        key: None if one.value is None else one.whole()
        for key, one in (options | named).items()
        if key == "axis" or one.value is not None
    }
    return FUNCTIONS[name](*(one.array() for one in given[:arrays]), **numbers)


def _extreme(name: str, arrays: list[Array]) -> Array:
    second = arrays[1].constant
    if len(arrays) == 2 and len(arrays[0].shape) > 1 and second in (-2, -1, 0, 1):
        raise FormulaError(
            f"{second:g} may be an axis or a number to compare with",
            f"write {name}(A, axis={second:g}) or {name}imum(A, {second:g})",
        )
    return reduce(partial(applied, _PAIRWISE[name]), arrays)


def _ramp(given: list[Operand]) -> Array:
    bounds, graph = [one.whole() for one in given], given[0].array().graph
    if len(bounds) > 3 or bounds[2:] == [0] or not 0 < len(range(*bounds)) <= _LONGEST_RAMP:
        raise FormulaError(f"arange(start, stop, step) must give 1 to {_LONGEST_RAMP:,} numbers")
    return Array(graph, graph.read(Op.RAMP, range(*bounds)), (len(range(*bounds)),))


def _reshape(given: list[Operand]) -> Array:
    array, *lengths = given
    listed = lengths[0].value if len(lengths) == 1 else None
    lengths = listed if isinstance(listed, list) else lengths
    return reshaped(array.array(), [one.whole() for one in lengths])


def _concatenate(given: list[Operand]) -> Array:
    if len(given) > 1 or not isinstance(parts := given[0].value, list):
        raise FormulaError("concatenate takes one list", "write concatenate([x, y])")
    return joined([one.array() for one in parts], stacked=False)


_VARIADIC = {"arange": _ramp, "reshape": _reshape, "concatenate": _concatenate}
FUNCTION_NAMES = (*FUNCTIONS, *_VARIADIC)


def _advice(scope: Scope, name: str) -> str:
    if scope.has(name):
        return "write * to multiply, or [ ] to index"
    if name.lower() in ("if", "iif", "ifelse"):
        return "write where(condition, a, b)"
    return suggest(name, FUNCTION_NAMES)
