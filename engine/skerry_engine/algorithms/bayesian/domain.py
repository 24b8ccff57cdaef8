"""The variables as the search sees them: genes in the unit cube, and the model's inputs."""

import math

import numpy as np

from skerry_engine.algorithms.bayesian.scales import Scales
from skerry_engine.algorithms.bayesian.steps import Steps
from skerry_engine.analysis.process import MOST_NARROW
from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.space import Space
from skerry_engine.core.stream import Stream

_FINE = 24
"""A whole variable with more values than this is searched like a real, and then rounded."""


class Domain:
    def __init__(self, space: Space, steps: Steps) -> None:
        self.space, self.steps = space, steps
        self.cube = cube = UnitCube(space, by_value=True)
        self.scales = Scales(space, cube)
        self.dimension = cube.dimension
        self.levels: Vector = cube.levels
        self.unordered: Mask = ~space.ordered[cube.columns]
        self.fine: Mask = ~self.unordered & ((self.levels == 0) | (self.levels > _FINE))
        self.wide = self.dimension > MOST_NARROW and steps.sparsity
        self._plain = not self.levels.any() and not space.conditional
        widths = np.where(self.unordered & (self.levels > 2), self.levels, 1).astype(np.int64)
        self.owners: Indices = np.repeat(np.arange(self.dimension), widths)
        self._one_hot: Mask = (widths > 1)[self.owners]
        self._values = np.concatenate([np.arange(width) for width in widths])

    def snapped(self, genes: Matrix) -> Matrix:
        """The genes of the points that these stand for."""
        genes = genes.clip(0.0, 1.0)
        if self.space.rules:
            return self.scales.encode(self.scales.decode(genes))
        return genes if self._plain else self.cube.encode(self.cube.decode(genes))

    def breaks_a_rule(self, genes: Matrix) -> bool:
        """Their repair knows nothing of the values, so it would spoil a model's optimum."""
        if not self.space.rules:
            return False
        return not np.allclose(self.snapped(genes), self.cube.encode(self.cube.decode(genes)))

    def active(self, genes: Matrix) -> Mask:
        if not self.space.conditional:
            return np.ones(genes.shape, np.bool_)
        return self.space.active(self.cube.decode(genes))[:, self.cube.columns]

    def searched(self, genes: Vector) -> Indices:
        """The reals and integers that exist at this point."""
        return np.flatnonzero(~self.unordered & self.active(genes[np.newaxis])[0])

    def inputs(self, genes: Matrix) -> Matrix:
        """Centred on 0, where absent variables lie. A choice's values are equally far apart."""
        if self._plain:
            return genes - 0.5
        spread, levels = genes[:, self.owners], self.levels[self.owners]
        one_hot = (np.floor(spread * levels) == self._values) / math.sqrt(2)
        numbers = (spread - 0.5) * np.where(self.unordered, 2, 1)[self.owners]
        return np.where(self._one_hot, one_hot, numbers) * self.active(genes)[:, self.owners]

    def in_branch(self, genes: Matrix, of: Vector) -> Mask:
        """Which rows have the same choices and booleans."""
        same: Mask = (genes[:, self.unordered] == of[self.unordered]).all(axis=1)
        return same

    def switched(self, genes: Vector) -> Matrix:
        """With one choice or boolean changed, in each way. A variable that appears is centred."""
        active = self.active(genes[np.newaxis])[0]
        counts = self.levels * (self.unordered & active)
        axes, values = np.nonzero(np.arange(counts.max()) < counts[:, np.newaxis])
        rows = np.tile(np.where(active, genes, 0.5), (len(axes), 1))
        rows[np.arange(len(axes)), axes] = (values + 0.5) / self.levels[axes]
        rows = self.snapped(rows)
        return rows[~self.in_branch(rows, genes)]

    def latin_hypercube(self, count: int, stream: Stream) -> Matrix:
        strata = stream.uniform(count, self.dimension).argsort(axis=0, kind="stable")
        return (strata + stream.uniform(count, self.dimension)) / count

    def around(self, anchors: Matrix, count: int, stream: Stream) -> Matrix:
        """Random steps from the anchors, of many sizes, in a few variables or in all."""
        shape = count, self.dimension
        genes = anchors[(len(anchors) * stream.uniform(count) ** 2).astype(np.int64)]
        # A variable that a step brings into being starts anywhere.
        genes = np.where(self.active(genes), genes, stream.uniform(*shape))
        moved = stream.uniform(*shape) < stream.uniform(count, 1) ** 2
        moved[np.arange(count), stream.integers(self.dimension, count)] = True
        steps = stream.normal(*shape) * 0.5 * 10 ** (-3 * stream.uniform(count, 1) ** 2)
        # Some steps go anywhere in the range of their variables.
        steps = np.where(stream.uniform(count, 1) < 0.3, stream.uniform(*shape) - genes, steps)
        targets: Matrix = genes + steps
        if len(axes := np.flatnonzero(self.levels)):
            # A whole variable moves by one value at least, and a choice to any other.
            counts, before = self.levels[axes], self.cube.level_at(genes[:, axes], axes)
            after = self.cube.level_at(targets[:, axes].clip(0.0, 1.0), axes)
            after = np.where(after == before, before + np.sign(steps[:, axes]), after)
            other = (
                before + 1 + np.floor(stream.uniform(count, len(axes)) * (counts - 1))
            ) % counts
            after = np.where(self.unordered[axes], other, after.clip(0, counts - 1))
            targets[:, axes] = self.cube.centre_of(after, axes)
        return np.where(moved, targets, genes)
