"""The operations that need a whole vector at once, in NumPy.

Each takes its `sizes` and its operands, with a row for each candidate or one row for all. A row's
bits do not depend on the other rows, which is why none of them calls BLAS.
"""

from collections.abc import Callable

import numpy as np

from skerry_engine.core.arrays import Matrix
from skerry_engine.problems.formula.operations import Op

Sizes = tuple[int, ...]


def _along_runs(function: Callable[..., Matrix]) -> Callable[[Sizes, Matrix], Matrix]:
    """Applies a NumPy function to each run of `sizes[0]` numbers."""
    return lambda sizes, numbers: function(
        np.ascontiguousarray(numbers).reshape(len(numbers), -1, sizes[0]), axis=2
    )


def _join(_: Sizes, *parts: Matrix) -> Matrix:
    rows = max(map(len, parts))
    return np.hstack([np.broadcast_to(part, (rows, part.shape[1])) for part in parts])


def _product(sizes: Sizes, left: Matrix, right: Matrix) -> Matrix:
    rows, inner, columns = sizes
    left, right = left.reshape(-1, rows, inner), right.reshape(-1, inner, columns)
    product = np.zeros((max(len(left), len(right)), rows, columns))
    if inner <= rows * columns:
        for k in range(inner):
            product += left[:, :, k, np.newaxis] * right[:, np.newaxis, k]
    else:
        for i, j in np.ndindex(rows, columns):
            product[:, i, j] = np.ascontiguousarray(left[:, i] * right[:, :, j]).sum(axis=1)
    return product


def _interpolate(_: Sizes, x: Matrix, knots: Matrix, values: Matrix) -> Matrix:
    """NaN where the knots fall, for which NumPy gives nonsense."""
    if len(knots) == len(values) == 1:
        found = np.interp(x, knots[0], values[0])
    else:
        rows = max(len(x), len(knots), len(values))
        each = (np.broadcast_to(part, (rows, part.shape[1])) for part in (x, knots, values))
        found = np.array([np.interp(*row) for row in zip(*each, strict=True)])
    rising = (knots[:, 1:] >= knots[:, :-1]).all(axis=1, keepdims=True)
    return np.where(rising, found, np.nan)


STAGES: dict[Op, Callable[..., Matrix]] = {
    Op.JOIN: _join,
    Op.MATMUL: _product,
    Op.INTERP: _interpolate,
    Op.SORT: _along_runs(np.sort),
    Op.CUMSUM: _along_runs(np.cumsum),
    Op.CUMPROD: _along_runs(np.cumprod),
    Op.SUMS: _along_runs(np.sum),
    Op.PRODUCTS: _along_runs(np.prod),
    Op.MINIMA: _along_runs(np.min),
    Op.MAXIMA: _along_runs(np.max),
    Op.MEDIANS: _along_runs(np.median),
}
