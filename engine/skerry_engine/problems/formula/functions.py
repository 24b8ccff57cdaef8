"""The functions that a formula can call, each as a recipe that adds nodes to a graph.

A recipe's signature is the function's: positional-only parameters are arrays, and the others are
options, which are whole numbers.
"""

import math
from collections.abc import Callable
from functools import partial

from skerry_engine.problems.formula import array_functions as on_arrays
from skerry_engine.problems.formula.arrays import Array, applied, rearranged
from skerry_engine.problems.formula.operations import Op

Recipe = Callable[..., Array]


def _direct(op: Op) -> Recipe:
    if Op.POWER <= op <= Op.ARCTAN2:
        return lambda a, b, /: applied(op, a, b)
    return lambda a, /: applied(op, a)


def _sinc(x: Array, /) -> Array:
    angle = applied(Op.MULTIPLY, x, math.pi)
    return applied(Op.WHERE, x, applied(Op.DIVIDE, applied(Op.SIN, angle), angle), 1)


def _by_name(spellings: dict[str, Recipe]) -> dict[str, Recipe]:
    return {name: recipe for names, recipe in spellings.items() for name in names.split()}


_CALLED = (Op.SQUARE, Op.SQRT, Op.ABS, *(op for op in Op if Op.WHERE < op < Op.JOIN))
"""The operations that a formula calls by their own names."""
ELEMENTWISE = _by_name(
    {
        **{op.name.lower(): _direct(op) for op in _CALLED},
        **{op.name.lower().replace("arc", "a"): _direct(op) for op in Op if op.name[:3] == "ARC"},
        "fabs absolute": _direct(Op.ABS),
        "round": _direct(Op.RINT),
        "pow": _direct(Op.POWER),
        "remainder": _direct(Op.MOD),
        "ln": _direct(Op.LOG),
        "tgamma": _direct(Op.GAMMA),
        "sinc": _sinc,
        "exp2": lambda x, /: applied(Op.POWER, 2, x),
        "degrees rad2deg": lambda x, /: applied(Op.MULTIPLY, x, 180 / math.pi),
        "radians deg2rad": lambda x, /: applied(Op.MULTIPLY, x, math.pi / 180),
        "where": lambda test, a, b, /: applied(Op.WHERE, test, a, b),
        "clip": lambda x, low, high, /: applied(Op.MINIMUM, applied(Op.MAXIMUM, x, low), high),
        "logical_and": lambda a, b, /: applied(Op.WHERE, a, applied(Op.NOT_EQUAL, b, 0), False),
        "logical_or": lambda a, b, /: applied(Op.WHERE, a, True, applied(Op.NOT_EQUAL, b, 0)),
        "logical_not not": lambda x, /: applied(Op.EQUAL, x, 0),
    }
)
FUNCTIONS = ELEMENTWISE | _by_name(
    {
        "sum": partial(on_arrays.reduced, Op.SUM),
        "prod": partial(on_arrays.reduced, Op.PRODUCT),
        "min amin": partial(on_arrays.reduced, Op.SMALLEST),
        "max amax": partial(on_arrays.reduced, Op.LARGEST),
        "median": partial(on_arrays.reduced, Op.MEDIANS),
        "mean": on_arrays.mean,
        "var": on_arrays.variance,
        "std": on_arrays.deviation,
        "any": partial(on_arrays.tested, Op.LARGEST),
        "all": partial(on_arrays.tested, Op.SMALLEST),
        "norm": on_arrays.norm,
        "cumsum": partial(on_arrays.running, Op.CUMSUM),
        "cumprod": partial(on_arrays.running, Op.CUMPROD),
        "sort": lambda x, /, axis=-1: on_arrays.running(Op.SORT, x, axis),
        "diff": on_arrays.differences,
        "roll": on_arrays.roll,
        "interp": on_arrays.interpolate,
        "dot": on_arrays.dot,
        "matmul": on_arrays.matrix_product,
        "outer": on_arrays.outer,
        "transpose T": lambda x, /: x if len(x.shape) < 2 else rearranged(x, x.positions().T),
        "len": lambda x, /: on_arrays.count(x, 0 if x.shape else None),
        "size": lambda x, /: on_arrays.count(x),
        "array asarray": lambda x, /: x,
        "ravel flatten": on_arrays.flat,
    }
)
