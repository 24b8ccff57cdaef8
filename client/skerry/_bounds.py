"""Bounds, integrality and a starting point in SciPy's forms, as the variables of a spec."""

import re
from collections.abc import Sized
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skerry._errors import SpecError
from skerry._inputs import Document
from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.space import Space


def limits(bounds: Any, size: int | None) -> tuple[Vector, Vector]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        pairs = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub)).astype(np.float64)
    else:
        pairs = floats(list(bounds) if np.iterable(bounds) else bounds, "bounds")
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise SpecError("bounds must hold a (low, high) pair for each variable: [(-5, 5), (0, 1)].")
    if len(pairs) == 1 and size:
        pairs = pairs.repeat(size, axis=0)
    low, high = pairs.T
    _require(
        np.isfinite(low) & np.isfinite(high), pairs, "is open: the search needs two finite ends"
    )
    _require(low <= high, pairs, "has its low end above its high end")
    return low, high


def fit_limits(bounds: Any, size: int | None) -> tuple[Vector, Vector]:
    """As `limits`, or from the `(lower, upper)` that SciPy's own fits take."""
    if not (np.iterable(bounds) and isinstance(bounds, Sized) and len(bounds) == 2):
        return limits(bounds, size)
    sides = [floats(side, "bounds") for side in bounds]
    if all(side.shape == (2,) for side in sides):
        return limits(_two_pairs(bounds, np.array(sides)), size)
    if size is None and not any(side.ndim for side in sides):
        raise SpecError("bounds of two numbers need an x0, to say how many parameters there are.")
    shape = max(np.shape(side) for side in sides) or (size or 1,)
    if any(side.shape not in ((), shape) or side.ndim > 1 for side in sides):
        raise SpecError("bounds must be (lower, upper) of one length, or a pair for each variable.")
    return limits(np.column_stack([np.broadcast_to(side, shape) for side in sides]), size)


def _two_pairs(bounds: Any, rows: Matrix) -> Matrix:
    """Read a 2 × 2 array as pairs or as `(lower, upper)`, and refuse it if it may be either."""
    low, high = rows.T
    as_pairs = (low <= high).all() and (low < high).any()
    # SciPy's users write [[0, 0], [5, 10]] too, which as pairs would fix the first parameter.
    plainly_pairs = (low < high).all() or (as_pairs and all(isinstance(b, tuple) for b in bounds))
    if not (rows[0] < rows[1]).all() or (isinstance(bounds, list) and plainly_pairs):
        return rows
    if not as_pairs and not isinstance(bounds, list):
        return rows.T
    first, second = ([*map(tuple, pairs.tolist())] for pairs in (rows, rows.T))
    raise SpecError(
        "bounds can mean a pair for each parameter, or SciPy's (lower, upper). "
        f"Write {first} for the former, or {second} for the latter."
    )


def variables_of(low: Vector, high: Vector, integrality: ArrayLike | None) -> list[Document]:
    """One vector for each stretch of equal variables, which keeps the spec of thousands short."""
    try:
        whole = np.broadcast_to(np.asarray(integrality, dtype=bool), low.shape)
    except ValueError:
        raise SpecError(f"integrality must have {low.size} flags, one for each variable.") from None
    inner = np.where(whole, np.ceil(low), low), np.where(whole, np.floor(high), high)
    _require(inner[0] <= inner[1], np.column_stack((low, high)), "holds no whole number")
    kinds = np.where(whole, "integer", "real").tolist()
    return [
        {"name": f"x{index}", "type": kind, "min": least, "max": most, "size": len(list(stretch))}
        for index, ((kind, least, most), stretch) in enumerate(
            groupby(zip(kinds, inner[0].tolist(), inner[1].tolist(), strict=True))
        )
    ]


def by_position(note: str, space: Space) -> str:
    """Rename the vector element that a note begins with to its position in the user's `x`."""
    starts = {variable.name: variable.columns.start for variable in space.variables}
    return re.sub(r"^(x\d+)\[(\d+)\]", lambda at: f"x[{starts[at[1]] + int(at[2])}]", note)


def solution_of(start: Vector, variables: list[Document], low: Vector, high: Vector) -> Document:
    if start.shape != low.shape:
        raise SpecError(f"x0 must have {low.size} numbers, one for each pair of bounds.")
    for index in np.flatnonzero(~((low <= start) & (start <= high))):
        limits = f"({low[index]:g}, {high[index]:g})"
        raise SpecError(f"x0[{index}] is {start[index]:g}, outside its bounds {limits}.")
    parts = np.split(start, np.cumsum([variable["size"] for variable in variables])[:-1])
    return {
        variable["name"]: (
            part.round().clip(variable["min"], variable["max"])
            if variable["type"] == "integer"
            else part
        )
        for variable, part in zip(variables, parts, strict=True)
    }


def floats(given: object, name: str) -> Matrix:
    try:
        return np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise SpecError(f"{name} must hold numbers, in rows of one length.") from None


def _require(holds: NDArray[np.bool_], pairs: Matrix, fault: str) -> None:
    for index in np.flatnonzero(~holds):
        raise SpecError(f"bounds[{index}] = {tuple(pairs[index].tolist())} {fault}.")
