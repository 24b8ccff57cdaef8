"""Projected BFGS on forward differences (Nocedal and Wright, 2006).

In place of a line search, a step is cut to a radius that grows after a success and shrinks after a
failure. So every trial comes with its gradient, and a failed one still updates the Hessian.
"""

import numpy as np

from skerry_engine.algorithms.local.curvature import MOST_DENSE, Bfgs, LimitedBfgs
from skerry_engine.algorithms.local.multistart import FIRST_PROBE, LocalSearch, dots, free
from skerry_engine.algorithms.local.starts import RandomStarts
from skerry_engine.algorithms.solver import Context
from skerry_engine.core.arrays import Mask, Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import INFEASIBLE, KEY, VALUE

_ROUNDING = 2e-16


class QuasiNewton(LocalSearch):
    name = "quasi_newton"
    patience, fade = 10, 0.3
    saved = ("curvature", "gradients", "radii")

    def __init__(self, context: Context, starts: RandomStarts) -> None:
        super().__init__(context, starts)
        self.curvature = (Bfgs if self.n <= MOST_DENSE else LimitedBfgs)(self.count, self.n)
        self.gradients: Matrix = np.zeros((self.count, self.n))
        self.radii: Vector = np.zeros(self.count)
        self._first_radius = 0.03 * self.n**0.5

    @property
    def suits_problem(self) -> bool:
        return (self.context.kinked and self.starts.polishes) or super().suits_problem

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        complete = super().tell(scores, outcomes)
        if complete and self.starts.polishes and self.context.kinked:
            # Hops run beside the search from the best point, and seldom all end in the same step.
            follows_kink = self.iterations.all() or self.iterations[self.hop_lengths == 0].any()
            self.context.kinked = bool(follows_kink)
        return complete

    def probe_lengths(self) -> Matrix:
        """The lengths at which rounding and curvature cause equal errors in a difference."""
        noise = _ROUNDING * np.abs(self.values)[:, np.newaxis]
        lengths = 2 * np.sqrt(noise / self.curvature.diagonals())
        known = (self.iterations > 1)[:, np.newaxis] & np.isfinite(lengths)
        return np.where(known, lengths.clip(1e-12, 1e-6), FIRST_PROBE)

    def advance(self, scores: Matrix, outcomes: Outcomes) -> tuple[Matrix, Mask]:
        keys = scores[:: self.n + 1, KEY]
        values = np.where(keys < INFEASIBLE, keys, np.inf)
        gradients = self.slopes(scores[:, VALUE])[:, :, 0]
        moves = self.trials[:, self.reals] - self.iterates
        lengths, slopes = np.sqrt(dots(moves, moves)), dots(moves, self.gradients)
        # The lowest point of the parabola along a step that went too far.
        fractions = np.fmax(slopes / (2 * (slopes + self.values - values)), 0.1)
        lower, new = self.accept(values), self.iterations == 0
        self.curvature.update(~new & (values < np.inf), moves, gradients - self.gradients)
        self.gradients[lower] = gradients[lower]
        self.radii = np.where(
            lower, np.maximum(self.radii, 3 * lengths), np.minimum(fractions, 0.5) * lengths
        )
        for search in np.flatnonzero(new).tolist():
            self._begin(search)
        steps = self.curvature.steps(self.gradients, free(self.iterates, self.gradients))
        predicted = -dots(steps, self.gradients)
        steps *= np.minimum(self.radii / np.sqrt(dots(steps, steps)), 1.0)[:, np.newaxis]
        return (self.iterates + steps).clip(0.0, 1.0), predicted <= _ROUNDING * np.abs(self.values)

    def _begin(self, search: int) -> None:
        """After a hop, the first step is short enough to stay in the basin that it reached."""
        hop = self.hop_lengths[search]
        radius = min(0.12 * hop, self._first_radius) or self._first_radius
        slope = float(np.linalg.norm(self.gradients[search]))
        self.curvature.reset(search, slope / radius * (1.0 if hop else 0.1))
        self.radii[search] = radius
