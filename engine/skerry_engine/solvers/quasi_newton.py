"""BFGS within the cube, with steps no longer than a radius that follows their success."""

import numpy as np

from skerry_engine.arrays import Mask, Matrix, Vector
from skerry_engine.outcomes import Outcomes
from skerry_engine.scores import INFEASIBLE, KEY, VALUE
from skerry_engine.solvers.base import Arena
from skerry_engine.solvers.curvature import Bfgs, LimitedBfgs
from skerry_engine.solvers.walkers import FIRST_PROBE, Walkers, dots

_MOST_DENSE = 60
_ROUNDING = 2e-16


class QuasiNewton(Walkers):
    name = "quasi_newton"
    patience = 20
    saved = ("curvature", "gradients", "radii")

    def __init__(self, arena: Arena, hopping: bool) -> None:
        super().__init__(arena, hopping)
        self.curvature = (Bfgs if self.n <= _MOST_DENSE else LimitedBfgs)(self.count, self.n)
        self.gradients: Matrix = np.zeros((self.count, self.n))
        self.radii: Vector = np.zeros(self.count)
        self._first_radius = 0.03 * self.n**0.5

    def probe_lengths(self) -> Matrix:
        """Those at which rounding and curvature spoil a difference equally."""
        noise = _ROUNDING * np.abs(self.heights)[:, np.newaxis]
        lengths = 2 * np.sqrt(noise / self.curvature.diagonals())
        known = (self.ages > 1)[:, np.newaxis] & np.isfinite(lengths)
        return np.where(known, lengths.clip(1e-12, 1e-6), FIRST_PROBE)

    def advance(self, scores: Matrix, outcomes: Outcomes) -> tuple[Matrix, Mask]:
        keys = scores[:: self.n + 1, KEY]
        heights = np.where(keys < INFEASIBLE, keys, np.inf)
        gradients = self.slopes(scores[:, VALUE])[:, :, 0]
        moves = self.trials[:, self.reals] - self.anchors
        lengths, slopes = np.sqrt(dots(moves, moves)), dots(moves, self.gradients)
        # The lowest point of the parabola along a step that went too far.
        fractions = np.fmax(slopes / (2 * (slopes + self.heights - heights)), 0.1)
        lower, new = self.accept(heights), self.ages == 0
        self.curvature.update(~new & (heights < np.inf), moves, gradients - self.gradients)
        self.gradients[lower] = gradients[lower]
        self.radii = np.where(
            lower, np.maximum(self.radii, 3 * lengths), np.minimum(fractions, 0.5) * lengths
        )
        if new.any():
            self.radii[new] = self._first_radius
            self.curvature.reset(new, np.sqrt(dots(gradients, gradients)) / self._first_radius)
        steps = self.curvature.steps(self.gradients, self.free(self.gradients))
        promised = -dots(steps, self.gradients)
        steps *= np.minimum(self.radii / np.sqrt(dots(steps, steps)), 1.0)[:, np.newaxis]
        return (self.anchors + steps).clip(0.0, 1.0), promised <= _ROUNDING * np.abs(self.heights)
