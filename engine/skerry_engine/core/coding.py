"""Codings: between the genes that an algorithm varies and the points that are evaluated.

Genes are float64 too. A variable's bit string is the whole number that it spells.
"""

from functools import cached_property

import numpy as np

from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector
from skerry_engine.core.genome import gene_bounds, gene_widths
from skerry_engine.core.space import Space
from skerry_engine.core.stream import Stream
from skerry_engine.jit.kernel import inline
from skerry_engine.jit.tape import step
from skerry_engine.jit.vector_math import bits_float, float_bits

_SPARSE = 10
LOW, HIGH, WHOLE = range(3)
"""The rows of `ranges`."""


class Coding:
    """Reals as themselves, or as their logarithms on a log scale. Whole numbers as themselves.

    A variable with a step counts its steps, or on a log scale is a logarithm that is snapped when
    decoded. A subset is a whole number for each member, in any order, so that changing one gene
    swaps one member. A permutation is itself with `keep_permutations`, and otherwise random keys
    in [0, 1].
    """

    def __init__(self, space: Space, *, keep_permutations: bool = False) -> None:
        self.space = space
        self.permutations = space.permutations if keep_permutations else []
        self._keys = [] if keep_permutations else space.permutations
        self._logs = np.flatnonzero(space.log)
        self._counted = space.stepped[~space.log[space.stepped]]
        self.low, self.high = gene_bounds(space)
        self.whole: Mask = (space.step > 0) & ~space.log
        self.widths: Indices = np.ones(space.dimension, np.int64)
        """The places that each gene takes in the string, for cuts and flips."""
        for block in self._keys:
            self.high[block], self.whole[block] = 1.0, False
        self._log_bounds = self.low[self._logs], self.high[self._logs]
        self._differs = bool(self._keys or len(self._logs) or len(self._counted))

    @cached_property
    def ranges(self) -> Matrix:
        """What kernels know of the genes, with a column for each."""
        return np.vstack((self.low, self.high, self.whole))

    def random(self, stream: Stream, count: int) -> Matrix:
        genes = _spread_over(self.ranges, stream.uniform(count, self.space.dimension))
        for block in self.permutations:
            genes[:, block] = stream.uniform(count, block.stop - block.start).argsort(kind="stable")
        for block in self.space.subsets:
            members, items = block.stop - block.start, int(self.high[block.start]) + 1
            # Independent draws would often collide, which favours runs of neighbouring members.
            if items < _SPARSE * members:
                genes[:, block] = stream.uniform(count, items).argsort(kind="stable")[:, :members]
        return genes

    def legalize(self, genes: Matrix) -> None:
        """Bring genes back within their bounds, and round the whole ones, in place."""
        legalize(genes, self.ranges)

    def decode(self, genes: Matrix) -> Matrix:
        """The points, which may be the very same array."""
        if not self._differs:
            return genes if self.space.plain else self.space.canonical(genes)
        points, space, counted = genes.copy(), self.space, self._counted
        if len(counted):
            levels = genes[:, counted] - self.low[counted]
            points[:, counted] = space.low[counted] + levels * space.step[counted]
        for block in self._keys:
            points[:, block] = genes[:, block].argsort(kind="stable")
        if len(self._logs):
            low, high = space.low[self._logs], space.high[self._logs]
            logs = np.ascontiguousarray(genes[:, self._logs])
            inner = np.where(logs <= self._log_bounds[0], low, np.exp(logs).clip(low, high))
            points[:, self._logs] = np.where(logs >= self._log_bounds[1], high, inner)
        return space.canonical(points)

    def encode(self, points: Matrix) -> Matrix:
        genes, space, counted = points.copy(), self.space, self._counted
        if len(counted):
            levels = np.rint((points[:, counted] - space.low[counted]) / space.step[counted])
            genes[:, counted] = self.low[counted] + levels
        for block in self._keys:
            genes[:, block] = (points[:, block].argsort() + 0.5) / (block.stop - block.start)
        if len(self._logs):
            genes[:, self._logs] = np.log(points[:, self._logs]).clip(*self._log_bounds)
        return genes


class BitCoding(Coding):
    """Each variable as a plain or Gray bit string."""

    def __init__(self, space: Space, bits: int | list[int] | Indices, *, gray: bool) -> None:
        super().__init__(space)
        self._numbers = Coding(space)
        self._gray = gray
        self.widths = gene_widths(space, "binary", bits)
        self.low, self.high = np.zeros(space.dimension), 2.0**self.widths - 1
        self.whole = np.ones(space.dimension, np.bool_)
        self._divisors = self.high + self._numbers.whole

    def decode(self, genes: Matrix) -> Matrix:
        if self._gray:
            _from_gray(genes, genes := np.empty(genes.shape))
        _divide(genes, self.high, self._divisors, fractions := np.empty(genes.shape))
        return self._numbers.decode(_spread_over(self._numbers.ranges, fractions))

    def encode(self, points: Matrix) -> Matrix:
        numbers = self._numbers
        offsets, span = numbers.encode(points) - numbers.low, numbers.high - numbers.low
        nearest = np.rint(offsets / np.where(span > 0, span, 1) * self.high)
        first = np.ceil(offsets / (span + 1) * (self.high + 1))
        words = np.where(numbers.whole, first, nearest).astype(np.int64)
        return (words ^ (words >> 1) if self._gray else words).astype(np.float64)


class UnitCube:
    """For algorithms that search a continuum: every variable in [0, 1], and no constants."""

    def __init__(self, space: Space, *, by_value: bool = False) -> None:
        """A choice's values lie along its axis as they are listed, or numbers `by_value`."""
        numeric = [v for v in space.variables if by_value and v.values and v.ordered]
        self._orders = [(v.columns, np.argsort(v.values, kind="stable")) for v in numeric]
        self._numbers = numbers = Coding(space)
        free = np.flatnonzero(numbers.low < numbers.high)
        self.columns: Indices = free if len(free) else np.zeros(1, np.int64)
        self.dimension = len(self.columns)
        self.plain = space.plain and self.dimension == space.dimension and not numeric
        """Whether `decode` is one step."""
        self._ranges = numbers.ranges.take(self.columns, 1)
        self._low = numbers.low[self.columns]
        self._whole = numbers.whole[self.columns]
        self._span = numbers.high[self.columns] - self._low + self._whole
        self._log = space.log[self.columns]
        keys = space.columns_of("permutation")[self.columns]
        self.levels: Vector = space.levels[self.columns] * (self._whole | self._log | keys)
        """How many values each variable has; 0 for a continuum. See `level_at` and `centre_of`.

        The key of a permutation's item has one for each place in the order."""
        self._first, self._step = space.low[self.columns], space.step[self.columns]
        self._uneven: Mask = self._log & (self.levels > 1)

    def level_at(self, fractions: Matrix, axes: Indices) -> Matrix:
        """Which value of a variable with levels, counted from 0, lies at each fraction.

        `axes` gives the variables, and broadcasts against the fractions. Each value has an equal
        interval, except on a log scale.
        """
        counts, uneven = self.levels[axes], self._uneven[axes]
        levels = np.floor(fractions * counts)
        if uneven.any():
            values = np.exp((self._low[axes] + fractions * self._span[axes]) * uneven)
            steps = (values - self._first[axes]) / np.where(uneven, self._step[axes], 1)
            levels = np.where(uneven, np.maximum(np.rint(steps), 0), levels)
        return np.minimum(levels, counts - 1)

    def centre_of(self, levels: Matrix, axes: Indices) -> Matrix:
        """The fractions that `encode` gives for these levels; level + 0.5 is the next boundary."""
        centres: Matrix = (levels + 0.5) / np.maximum(self.levels[axes], 1)
        if not (uneven := self._uneven[axes]).any():
            return centres
        values = np.where(uneven, self._first[axes] + levels * self._step[axes], 1)
        logs = np.log(np.maximum(values, self._first[axes] * uneven / 2)) - self._low[axes]
        return np.where(uneven, logs / np.where(uneven, self._span[axes], 1), centres)

    @cached_property
    def origin(self) -> Vector:
        """Where each variable is 0, or 1 on a log scale. That may be far outside the cube."""
        return (0.5 * self._whole - self._low) / np.where(self._span > 0, self._span, 1)

    def decode(self, fractions: Matrix) -> Matrix:
        """Fractions outside the cube count as its surface."""
        numbers, genes = self._numbers, _spread_over(self._ranges, np.ascontiguousarray(fractions))
        if self.dimension < numbers.space.dimension:
            genes, free = np.tile(numbers.low, (len(genes), 1)), genes
            genes[:, self.columns] = free
        for block, order in self._orders:
            genes[:, block] = order[genes[:, block].astype(np.int64)]
        return numbers.decode(genes)

    def encode(self, points: Matrix) -> Matrix:
        genes = self._numbers.encode(points)
        for block, order in self._orders:
            genes[:, block] = order.argsort()[genes[:, block].astype(np.int64)]
        offsets = genes[:, self.columns] - self._low + 0.5 * self._whole
        return np.ascontiguousarray(offsets / np.where(self._span > 0, self._span, 1))

    def locate(self, points: Matrix) -> Matrix:
        """As `encode`, for numbers that may lie between steps or beyond their bounds."""
        own = points[:, self.columns]
        linear = (own - self._first) / np.where(self._whole, self._step, 1) + 0.5 * self._whole
        with np.errstate(divide="ignore", invalid="ignore"):
            offsets = np.where(self._log, np.log(own) - self._low, linear)
        fractions: Matrix = offsets / np.where(self._span > 0, self._span, 1)
        return fractions


@step
def legalize(genes: Matrix, ranges: Matrix) -> None:
    for i in range(len(genes)):
        for j in range(genes.shape[1]):
            gene = min(max(genes[i, j], ranges[LOW, j]), ranges[HIGH, j])
            genes[i, j] = np.rint(gene) + 0.0 if ranges[WHOLE, j] else gene


@inline
def gene_at(fraction: float, low: float, high: float, whole: float) -> float:
    """The gene at this fraction of its range; each whole number has an equal share."""
    offset = fraction * (high - low + whole)
    gene = low + (np.floor(offset) if whole else offset)
    return high if gene > high else gene


def _spread_over(ranges: Matrix, fractions: Matrix) -> Matrix:
    _spread(fractions, ranges, genes := np.empty(fractions.shape))
    return genes


@step
def _spread(fractions: Matrix, ranges: Matrix, genes: Matrix) -> None:
    """A fraction of 1 gives exactly the upper bound."""
    for i in range(len(fractions)):
        for j in range(ranges.shape[1]):
            fraction, high = 0.0 if fractions[i, j] < 0.0 else fractions[i, j], ranges[HIGH, j]
            gene = gene_at(fraction, ranges[LOW, j], high, ranges[WHOLE, j])
            genes[i, j] = high if fraction >= 1.0 else gene


@step
def _divide(strings: Matrix, tops: Vector, divisors: Vector, fractions: Matrix) -> None:
    for i in range(len(strings)):
        for j in range(tops.size):
            share = strings[i, j] / divisors[j]
            fractions[i, j] = 1.0 if strings[i, j] >= tops[j] else share


@step
def _from_gray(genes: Matrix, plain: Matrix) -> None:
    # Added to 2^52, a whole number is the lowest bits of the sum. A conversion would not vectorise.
    for i in range(genes.size):
        word = float_bits(genes.flat[i] + 2.0**52) ^ float_bits(2.0**52)
        for shift in range(6):
            word ^= word >> (1 << shift)
        plain.flat[i] = bits_float(word | float_bits(2.0**52)) - 2.0**52
