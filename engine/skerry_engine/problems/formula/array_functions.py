"""The functions that take an array as a whole: sums, orders, products and shapes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skerry_engine.problems.formula.arrays import (
    Array,
    Shape,
    applied,
    check_size,
    constant,
    describe,
    filled,
    rearranged,
)
from skerry_engine.problems.formula.errors import FormulaError
from skerry_engine.problems.formula.indexing import indexed
from skerry_engine.problems.formula.operations import REDUCTIONS, Op
from skerry_engine.problems.formula.rearranging import stage

_ALONG = {Op.SUM: Op.SUMS, Op.PRODUCT: Op.PRODUCTS, Op.SMALLEST: Op.MINIMA, Op.LARGEST: Op.MAXIMA}
_MOST_DIFFERENCES = 20


def _axis(array: Array, axis: int) -> int:
    if not -len(array.shape) <= axis < len(array.shape):
        raise FormulaError(f"{describe(array.shape)} elements have no axis {axis}")
    return axis % len(array.shape)


def _moved(array: Array, source: int, target: int) -> Array:
    if _axis(array, source) == _axis(array, target):
        return array
    return rearranged(array, np.moveaxis(array.positions(), source, target))


def _staged(op: Op, arrays: Sequence[Array], shape: Shape, sizes: Shape = ()) -> Array:
    graph, nodes = arrays[0].graph, [array.whole().node for array in arrays]
    return Array(graph, stage(graph, op, nodes, math.prod(shape), sizes), shape)


def flat(x: Array, /) -> Array:
    return replace(x, shape=(x.size,))


def reduced(op: Op, x: Array, /, axis: int | None = None, *, keepdims: int = 0) -> Array:
    if axis is not None:
        axis = _axis(x, axis)
    if op in REDUCTIONS and (axis is None or len(x.shape) == 1):
        total = x.graph.apply(op, filled(x, REDUCTIONS[op]).node)
        return Array(x.graph, total, (1,) * len(x.shape) if keepdims else ())
    runs = flat(x) if axis is None else _moved(x, axis, -1)
    kept = tuple(1 if axis in (None, at) else n for at, n in enumerate(x.shape))
    shape = kept if keepdims else runs.shape[:-1]
    return _staged(_ALONG.get(op, op), [runs], shape, runs.shape[-1:])


def count(x: Array, axis: int | None = None) -> Array:
    if x.mask is not None:
        return Array(x.graph, x.graph.apply(Op.SUM, x.mask))
    return constant(x.graph, x.size if axis is None else x.shape[_axis(x, axis)])


def mean(x: Array, /, axis: int | None = None, *, keepdims: int = 0) -> Array:
    return applied(Op.DIVIDE, reduced(Op.SUM, x, axis, keepdims=keepdims), count(x, axis))


def variance(x: Array, /, axis: int | None = None, *, keepdims: int = 0, ddof: int = 0) -> Array:
    gaps = applied(Op.SUBTRACT, x, mean(x, axis, keepdims=1))
    total = reduced(Op.SUM, applied(Op.SQUARE, gaps), axis, keepdims=keepdims)
    return applied(Op.DIVIDE, total, applied(Op.SUBTRACT, count(x, axis), ddof))


def deviation(x: Array, /, axis: int | None = None, *, keepdims: int = 0, ddof: int = 0) -> Array:
    return applied(Op.SQRT, variance(x, axis, keepdims=keepdims, ddof=ddof))


def norm(x: Array, /, *, axis: int | None = None, keepdims: int = 0) -> Array:
    return applied(Op.SQRT, reduced(Op.SUM, applied(Op.SQUARE, x), axis, keepdims=keepdims))


def tested(op: Op, x: Array, /, axis: int | None = None, *, keepdims: int = 0) -> Array:
    truths = filled(applied(Op.NOT_EQUAL, x, 0), op == Op.SMALLEST)
    return replace(reduced(op, truths, axis, keepdims=keepdims), truth=True)


def running(op: Op, x: Array, /, axis: int | None = None) -> Array:
    """Without an axis, all elements are taken as one vector."""
    x = flat(x) if axis is None or not x.shape else x
    runs = _moved(x, axis or 0, -1)
    return _moved(_staged(op, [runs], runs.shape, runs.shape[-1:]), -1, axis or 0)


def differences(x: Array, /, n: int = 1, axis: int | None = None) -> Array:
    if not 0 <= n <= _MOST_DIFFERENCES:
        raise FormulaError(f"diff takes an order from 0 to {_MOST_DIFFERENCES}")
    before = [slice(None)] * _axis(x, -1 if axis is None else axis)
    for _ in range(n):
        later, earlier = (indexed(x, [*before, part]) for part in (slice(1, None), slice(-1)))
        x = applied(Op.NOT_EQUAL if x.truth else Op.SUBTRACT, later, earlier)
    return x


def roll(x: Array, /, shift: int = 1, axis: int | None = None) -> Array:
    return rearranged(x, np.roll(x.positions(), shift, None if axis is None else _axis(x, axis)))


def interpolate(x: Array, knots: Array, values: Array, /) -> Array:
    if len(knots.whole().shape) != 1 or knots.shape != values.whole().shape:
        raise FormulaError("interp(x, xp, fp) needs xp and fp as vectors of one length")
    if x.graph.is_fixed(knots.node) and not (np.diff(x.graph.values(knots.node)) >= 0).all():
        raise FormulaError("interp(x, xp, fp) needs xp in rising order")
    found = _staged(Op.INTERP, [replace(x, mask=None), knots, values], x.shape)
    return replace(found, mask=x.mask)


def matrix_product(a: Array, b: Array, /) -> Array:
    if not all(0 < len(one.shape) <= 2 for one in (a, b)) or a.shape[-1] != b.shape[0]:
        raise FormulaError(
            f"{describe(a.shape)} and {describe(b.shape)} elements have no matrix product",
            "use * to multiply element by element",
        )
    shape, inner = check_size(a.shape[:-1] + b.shape[1:]), b.shape[0]
    sizes = a.size // inner, inner, b.size // inner
    return _staged(Op.MATMUL, [a, b], shape, sizes) if shape else dot(a, b)


def dot(a: Array, b: Array, /) -> Array:
    if max(len(a.shape), len(b.shape)) < 2:
        return reduced(Op.SUM, applied(Op.MULTIPLY, a, b))
    return matrix_product(a, b) if a.shape and b.shape else applied(Op.MULTIPLY, a, b)


def outer(a: Array, b: Array, /) -> Array:
    return applied(Op.MULTIPLY, replace(a.whole(), shape=(a.size, 1)), flat(b.whole()))


def reshaped(x: Array, shape: Sequence[int]) -> Array:
    positions = x.whole().positions()
    try:
        found: Shape = positions.reshape(shape).shape
    except ValueError:
        raise FormulaError(f"{x.size:,} elements do not fill {describe(tuple(shape))}") from None
    return replace(x, shape=check_size(found))


def joined(parts: Sequence[Array], *, stacked: bool) -> Array:
    """Along a new first axis if `stacked`, as in a list, and otherwise along their own first."""
    shapes = [(1, *part.shape) if stacked or not part.shape else part.shape for part in parts]
    if len({shape[1:] for shape in shapes}) > 1:
        raise FormulaError("the parts differ in their lengths", "concatenate([a, x]) joins vectors")
    shape = check_size((sum(shape[0] for shape in shapes), *shapes[0][1:]))
    whole = parts[0].whole() if len(parts) == 1 else _staged(Op.JOIN, parts, shape)
    return replace(whole, shape=shape, truth=all(part.truth for part in parts))
