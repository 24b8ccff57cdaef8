"""Between an evolution strategy's unbounded samples and the cube, with its whole variables."""

import numpy as np
from scipy.special import ndtr, ndtri

from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.coding import UnitCube
from skerry_engine.jit.kernel import kernel

_BEND = 0.05
# A sample this near a bound lies on it, so that the ends of a range are reached exactly.
_CONTACT = 1e-13


class Box:
    """Reals are mirrored at the bounds, and mapped by a parabola near them, as pycma does.

    That turns an optimum on a bound into a smooth one. Whole variables are clipped, and keep a
    chance of another value, as in CMA-ES with Margin (Hamano and others, 2022).
    """

    def __init__(self, cube: UnitCube) -> None:
        self.whole = np.flatnonzero(cube.levels > 1)
        self._cube = cube

    def fold(self, samples: Matrix) -> Matrix:
        _fold(samples.ravel(), (folded := np.empty(samples.shape)).ravel())
        if len(self.whole):
            folded[:, self.whole] = samples[:, self.whole].clip(0.0, 1.0)
        return folded

    def unfold(self, candidate: Vector) -> Vector:
        depth = np.minimum(candidate, 1 - candidate).clip(0.0)
        shift = np.where(depth < _BEND, np.sqrt(4 * _BEND * depth) - _BEND - depth, 0.0)
        shift[self.whole] = 0.0
        return candidate + np.where(candidate < 0.5, shift, -shift)

    def keep_margin(self, mean: Vector, spread: Vector, margin: float) -> tuple[Vector, Vector]:
        """The whole variables' mean and spread, changed so that another value has this chance."""
        cube, whole = self._cube, self.whole
        levels, level = cube.levels[whole], cube.level_at(mean.clip(0.0, 1.0), whole)
        low, high = cube.centre_of(level - 0.5, whole), cube.centre_of(level + 0.5, whole)
        reach = -ndtri(margin) * spread
        at_end = np.where(level == 0, np.maximum(mean, high - reach), np.minimum(mean, low + reach))
        tails = ndtr(np.stack((low - mean, mean - high)) / spread)
        raised = np.maximum(tails, margin / 2)
        added = (raised - tails).sum(axis=0)
        raised -= added * (raised - margin / 2) / (1 + added - 1.5 * margin)
        below, above = -ndtri(raised.clip(1e-12, 0.5 - 1e-12))
        inner = (level > 0) & (level < levels - 1)
        corrected = inner & (added > 0)
        between = np.where(corrected, (low * above + high * below) / (below + above), mean)
        return (
            np.where(inner, between, at_end),
            np.where(corrected, (high - low) / (below + above), spread),
        )


@kernel
def _fold(samples: Vector, folded: Vector) -> None:
    width = 1 + 2 * _BEND
    for i in range(samples.size):
        shifted = samples[i] + _BEND
        mirrored = abs(shifted - 2 * width * np.rint(shifted / (2 * width)))
        depth = mirrored if mirrored < width / 2 else width - mirrored
        inside = depth * depth / (4 * _BEND) - _CONTACT if depth < 2 * _BEND else depth - _BEND
        inside = 0.0 if inside < 0.0 else inside
        bent = inside if mirrored < width / 2 else 1 - inside
        folded[i] = samples[i] if _BEND <= samples[i] <= 1 - _BEND else bent
