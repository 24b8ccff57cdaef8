"""Moves candidates onto a function's equalities, which random steps would never hit.

A formula's candidates are projected for free. Here the projection is onto a learnt model, which
starts from the nearest evaluated point. A candidate that still misses is corrected by secant steps
(Broyden, 1965), and each of those is another evaluation.
"""

import numpy as np

from skerry_engine.algorithms.equalities.model import EqualityModel
from skerry_engine.core.arrays import Mask, Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.state import Stateful
from skerry_engine.problems.formula.newton import newton_steps
from skerry_engine.spec.problem import Outline

_MOST_VARIABLES = 500
_MOST_SLOPES = 20_000
"""Variables times equalities."""
_MOST_CORRECTIONS = 7
_MOST_NEWTON_STEPS = 6
_CONTRACTION = 0.8
"""From the third on, a correction is only tried if it is this much shorter than the last."""
_OVERSHOOT = 0.05
"""A candidate is aimed this share of its miss into the tolerance, but at most halfway."""


def restoration_for(
    outline: Outline, low: Vector, high: Vector, movable: Mask
) -> "Restoration | None":
    """None where there are no equalities, too many, or no variables to meet them with."""
    fits = len(low) <= _MOST_VARIABLES and 0 < len(low) * outline.equalities <= _MOST_SLOPES
    return Restoration(outline, low, high, movable) if fits and movable.any() else None


class Restoration(Stateful):
    """A candidate that misses comes again, corrected, in the place of a later one.

    An attempt is a row: a candidate, the evaluated one that it was aimed from, the equalities
    there, and the number of corrections so far.
    """

    saved = ("model", "recent", "waiting", "under_way")

    def __init__(self, outline: Outline, low: Vector, high: Vector, movable: Mask) -> None:
        self._n = n = len(low)
        self._low, self._high, self._tolerance = low, high, outline.tolerance
        self._centre, self._span = low / 2 + high / 2, np.where(low < high, high - low, 1.0)
        self._movable = np.flatnonzero(movable)
        self._memory = min(40_000 // n, 400)
        self.model = EqualityModel(n, outline.equalities)
        self.recent: Matrix = np.empty((0, n + outline.equalities))
        """The last evaluated candidates, each with its equalities."""
        self.waiting: Matrix = np.empty((0, 2 * n + outline.equalities + 1))
        self.under_way: dict[str, Matrix] = {}
        """The attempts that are yet to be offered, and by ticket those that have been."""

    @np.errstate(all="ignore")
    def offer(self, ticket: int, candidates: Matrix) -> Matrix:
        """What to evaluate for these. Waiting corrections take the places of the first."""
        corrections, self.waiting = np.split(self.waiting, [len(candidates)])
        candidates = candidates[len(corrections) :]
        anchors = np.full((len(candidates), self.recent.shape[1]), np.nan)
        if len(self.recent) and len(candidates):
            known, wanted = self._scaled(self.recent[:, : self._n]), self._scaled(candidates)
            anchors = self.recent[(np.vecdot(known, known) - 2 * wanted @ known.T).argmin(axis=1)]
            candidates = self._projected(candidates, anchors)[0]
        new = np.column_stack((candidates, anchors, np.zeros(len(candidates))))
        self.under_way[str(ticket)] = attempts = np.concatenate((corrections, new))
        return attempts[:, : self._n].copy()

    @np.errstate(all="ignore")
    def hear(self, ticket: int, outcomes: Outcomes, wanted: Mask) -> Mask:
        """Learn from an offer's answers, and say which of those `wanted` will be corrected."""
        attempts, levels = self.under_way.pop(str(ticket), None), outcomes.equalities
        if attempts is None or levels is None:  # an asynchronous run draws its first ones itself
            return np.zeros_like(wanted)
        n, evaluated = self._n, np.column_stack((attempts[:, : self._n], levels))
        self._learn(evaluated, attempts[:, n:-1])
        misses = np.abs(levels).max(axis=1)
        going: Mask = wanted & (self._tolerance < misses) & (misses < np.inf)
        going &= attempts[:, -1] < _MOST_CORRECTIONS
        if not going.any():
            return going
        anchors, earlier, counts = evaluated[going], attempts[going, n:-1], attempts[going, -1]
        moves = self._scaled(anchors[:, :n]) - self._scaled(earlier[:, :n])
        lengths = np.linalg.norm(moves, axis=1)
        errors = self._offsets(anchors) - self._offsets(earlier)
        secants = (moves / lengths[:, np.newaxis] ** 2)[:, :, np.newaxis] * errors[:, np.newaxis]
        secants[counts == 0] = 0.0
        moved, reached = self._projected(anchors[:, :n], anchors, secants)
        steps = np.linalg.norm((moved - anchors[:, :n]) / self._span, axis=1)
        converging = reached & (steps > 0) & ((counts < 2) | (steps < _CONTRACTION * lengths))
        going[going] = converging
        corrections = np.column_stack((moved, anchors, counts + 1))[converging]
        self.waiting = np.concatenate((self.waiting, corrections))
        return going

    def _learn(self, evaluated: Matrix, anchors: Matrix) -> None:
        n, valid = self._n, np.isfinite(evaluated).all(axis=1)
        evaluated, anchors = evaluated[valid], anchors[valid]
        known = np.concatenate((self.recent, evaluated))
        # The very first candidates were aimed from nowhere, and are paired with each other.
        anchors = np.where(
            np.isnan(anchors), np.roll(known, 1, axis=0)[len(self.recent) :], anchors
        )
        starts, ends = self._scaled(anchors[:, :n]), self._scaled(evaluated[:, :n])
        self.model.learn(starts, ends, evaluated[:, n:] - anchors[:, n:])
        self.recent = known[-self._memory :]

    def _projected(
        self, candidates: Matrix, anchors: Matrix, secants: Matrix | None = None
    ) -> tuple[Matrix, Mask]:
        """Newton steps on the model, which `secants` tilt, and where they reach the equalities."""
        movable, tolerance = self._movable, self._tolerance
        low, high = self._low[movable], self._high[movable]
        moved, offsets = candidates.copy(), self._offsets(anchors)
        scales = np.ones((len(candidates), len(movable)))
        levels = offsets + self.model.levels(self._scaled(moved))
        first_misses = (np.abs(levels).max(axis=1, keepdims=True) - tolerance).clip(0.0)
        aims = tolerance - np.minimum(_OVERSHOOT * first_misses, tolerance / 2)
        for _ in range(_MOST_NEWTON_STEPS):
            points = self._scaled(moved)
            slopes = self.model.slopes(points) + (0.0 if secants is None else secants)
            misses, rooms = levels - levels.clip(-aims, aims), -0.5 - points[:, movable]
            arguments = slopes[:, movable], misses, scales, rooms, rooms + 1
            steps = newton_steps(*map(np.ascontiguousarray, arguments))[0] * self._span[movable]
            moved[:, movable] = (moved[:, movable] + np.nan_to_num(steps)).clip(low, high)
            levels = offsets + self.model.levels(self._scaled(moved))
            if secants is not None:
                levels += (((moved - candidates) / self._span)[:, np.newaxis] @ secants)[:, 0]
            if (np.abs(levels) <= (aims + tolerance) / 2).all():
                break
        reached = (np.abs(levels) <= tolerance + 0.1 * first_misses).all(axis=1)
        return np.where(reached[:, np.newaxis], moved, candidates), reached

    def _offsets(self, evaluated: Matrix) -> Matrix:
        """What the model lacks at these candidates."""
        return evaluated[:, self._n :] - self.model.levels(self._scaled(evaluated[:, : self._n]))

    def _scaled(self, candidates: Matrix) -> Matrix:
        return (candidates - self._centre) / self._span
