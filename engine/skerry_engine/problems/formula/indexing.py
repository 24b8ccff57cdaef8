"""Indices, slices and masks, with NumPy's meaning. NumPy itself works out the positions."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from skerry_engine.core.arrays import Indices
from skerry_engine.problems.formula.arrays import Array, check_size, describe, rearranged
from skerry_engine.problems.formula.errors import FormulaError
from skerry_engine.problems.formula.graph import are_positions
from skerry_engine.problems.formula.operations import Op
from skerry_engine.problems.formula.rearranging import SOURCES, pick, sliced, take

Index: TypeAlias = Array | slice | None


def indexed(array: Array, key: Sequence[Index], name: str = "this") -> Array:
    """`name` is what a message calls the array."""
    if not array.whole().shape:
        raise FormulaError(f"{name} is one number and cannot be indexed")
    if len(array.shape) == len(key) == 1 and (part := _slice_of_source(array, key[0])):
        return part
    graph = array.graph
    parts: list[Any] = []
    varying: dict[int, Array] = {}
    axis = 0
    for index in key:
        if index is None:
            parts.append(None)
            continue
        if axis == len(array.shape):
            raise FormulaError(f"too many indices for {describe(array.shape)} elements")
        if isinstance(index, slice):
            found: Sequence[Any] = [index]
        elif _is_mask(index.whole(), array.shape[axis:]):
            if not graph.is_fixed(index.node):
                return _selected(array, index, alone=len(key) == 1)
            found = np.nonzero(graph.values(index.node).reshape(index.shape))
        elif (positions := _fixed_positions(index, array, axis, name)) is not None:
            found = [positions]
        else:
            varying[axis], found = index, [index.positions()]
        parts += found
        axis += len(found)
    if len(array.shape) == len(parts) == 1 and varying:
        return replace(array, node=pick(graph, array.node, varying[0].node), shape=varying[0].shape)
    return _gathered(array, tuple(parts), varying)


def _slice_of_source(array: Array, index: Index) -> Array | None:
    """The usual `x[3]` or `y[1:]`, in a time that does not depend on the vector's length."""
    graph, positions = array.graph, range(0)
    if isinstance(index, slice):
        positions = range(array.size)[index]
    elif index and not (index.shape or index.truth):
        number = graph.constants.get(index.node, math.nan)
        if number.is_integer() and number >= -array.size:
            positions = range(array.size)[int(number) :][:1]
    if not positions or graph[array.node].op not in SOURCES:
        return None
    shape = (len(positions),) if isinstance(index, slice) else ()
    return replace(array, node=sliced(graph, array.node, positions), shape=shape)


def _is_mask(index: Array, shape: tuple[int, ...]) -> bool:
    """A pair, as in `[5, 9][a > b]`, may also be indexed by true and false."""
    if index.truth and index.shape and index.shape == shape[: len(index.shape)]:
        return True
    if index.truth and shape[0] != 2:
        raise FormulaError(
            f"a mask of {describe(index.shape)} does not match {describe(shape)} elements",
            "" if index.shape else "write where(test, a, b) to choose between two values",
        )
    if index.shape == shape[:1] and shape[0] > 2 and index.graph.is_fixed(index.node):
        values = index.graph.values(index.node)
        if ((values == 0) | (values == 1)).all():
            raise FormulaError(
                "an index of zeros and ones may mean a mask or two positions",
                "write y[keep == 1] for a mask, or where(keep, y[1], y[0])",
            )
    return False


def _selected(array: Array, mask: Array, *, alone: bool) -> Array:
    if not alone or mask.shape != array.shape:
        raise FormulaError("a mask that depends on the variables must cover the whole array")
    return replace(array, shape=(array.size,), mask=mask.node)


def _fixed_positions(index: Array, array: Array, axis: int, name: str) -> Indices | None:
    """The positions of a fixed index. None if it varies, or if some are out of range."""
    graph, length = index.graph, array.shape[axis]
    if not graph.is_fixed(index.node):
        return None
    if are_positions(values := graph.values(index.node), length).all():
        return values.astype(np.int64).reshape(index.shape)
    if index.node in graph.constants:
        fault = "out of range" if values[0].is_integer() else "not a whole number"
        advice = f"{name} has {describe(array.shape)} elements, numbered from 0"
        raise FormulaError(f"index {values[0]:g} is {fault}", advice)
    return None


def _gathered(array: Array, key: tuple[Any, ...], varying: dict[int, Array]) -> Array:
    """On an axis with a `varying` index, the key counts that index's own elements."""
    lengths = [varying[at].size if at in varying else n for at, n in enumerate(array.shape)]
    _check_result(key, lengths)
    grids = np.indices(lengths, sparse=True)
    coordinates = [np.asarray(np.broadcast_to(grid, lengths)[key]) for grid in grids]
    strides = [math.prod(array.shape[at + 1 :]) for at in range(len(lengths))]
    offsets = np.zeros(check_size(coordinates[0].shape), np.int64)
    for at, (along, stride) in enumerate(zip(coordinates, strides, strict=True)):
        offsets += 0 if at in varying else along * stride
    if not (varying and offsets.size):
        return rearranged(array, offsets)
    graph = array.graph
    position = graph.fixed_numbers(offsets.ravel().astype(float))
    for at, index in varying.items():
        starts = graph.fixed_numbers(np.arange(array.shape[at], dtype=float) * strides[at])
        offset = pick(graph, starts, take(graph, index.node, coordinates[at]))
        position = graph.apply(Op.ADD, position, offset)
    return replace(array, node=pick(graph, array.node, position), shape=offsets.shape)


def _check_result(key: tuple[Any, ...], lengths: list[int]) -> None:
    """Check the shape and size of an index's result, before any memory is taken for it."""
    parts = [part for part in key if part is not None]
    parts += [slice(None)] * (len(lengths) - len(parts))
    pairs = zip(parts, lengths, strict=True)
    slices = [len(range(length)[part]) for part, length in pairs if isinstance(part, slice)]
    try:
        shape = np.broadcast_shapes(*(part.shape for part in parts if not isinstance(part, slice)))
    except ValueError:
        raise FormulaError("the indices have lengths that do not match") from None
    check_size((*shape, *slices, *(1 for part in key if part is None)))
