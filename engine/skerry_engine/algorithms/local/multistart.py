"""Multistart local search on forward differences, with several searches side by side.

In each step a search evaluates one trial point, and a probe beside it for every real variable, so
one round gives it a value and a gradient. A search that has converged, or is too slow to catch up
with the best point, starts again elsewhere. Arrays have a row for each search.

Probes grow where they change nothing or the values have few digits, so that they fit the
objective's precision. Long ones are taken to both sides.
"""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from skerry_engine.algorithms.local.starts import RandomStarts
from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.answers import Answers
from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import INFEASIBLE, KEY, VALUE

FIRST_PROBE = 1e-8

_LONGEST_PROBE = 1e-3
_COARSE_PROBE = 1e-4
_CENTRAL = 1e-5
"""From this length on, the curvature spoils a forward difference."""
_MOST_MATRIX_ENTRIES = 4_000_000


class LocalSearch(Solver):
    patience: ClassVar[float]
    """The steps that a search is given to reach the best point, at its recent gain per step."""
    fade: ClassVar[float]
    """The factor on the recent gain at each successful step."""
    growth: ClassVar[float] = 50
    """The factor on a probe that was too short."""
    saved: ClassVar[tuple[str, ...]] = (
        *("trials", "probes", "iterates", "values", "iterations"),
        *("recent_gains", "best_keys", "starts", "hop_lengths", "polished"),
        *("shortest", "lengthened", "mirrored", "coarse", "answers"),
    )

    def __init__(self, context: Context, starts: RandomStarts) -> None:
        super().__init__(context)
        self.starts = starts
        self.reals = np.flatnonzero(context.cube.levels == 0)
        self.n = n = len(self.reals)
        self.count = max(1, min(context.batch // (n + 1), _MOST_MATRIX_ENTRIES // (n * n)))
        self.trials: Matrix = np.zeros((self.count, context.dimension))
        self.iterates: Matrix = np.zeros((self.count, n))
        """The real variables of each search's last accepted trial."""
        self.values: Vector = np.full(self.count, np.inf)
        """The values of the method's merit function there."""
        self.probes: Matrix = np.full((self.count, n), FIRST_PROBE)
        self.shortest: Vector = np.zeros(n)
        """For each variable, the shortest probe that the objective's precision allows."""
        self.lengthened = self.coarse = False
        """Whether a probe has grown since the last start, and whether values have few digits."""
        self.mirrored: Matrix = np.empty((0, n))
        """The probes to the other side, where long probes call for central differences."""
        self.iterations: Indices = np.zeros(self.count, np.int64)
        self.recent_gains: Vector = np.zeros(self.count)
        """The largest gain in one step, discounted at every step since."""
        self.best_keys: Vector = np.full(self.count, np.inf)
        """The best key among the trials and probes of each search."""
        self.hop_lengths: Vector = np.zeros(self.count)
        """How far from the best point each search started, if it hopped."""
        self.polished = math.inf
        """The key of the best point that a search has started from or reached."""
        self.answers = Answers(context.problem.signs, context.problem.outline.tolerance)
        """A gradient in thousands of variables is too large to hold, and takes several rounds."""

    @abstractmethod
    def advance(self, scores: Matrix, outcomes: Outcomes) -> tuple[Matrix, Mask]:
        """Judge the trials. Give the next ones' reals, and say which searches have converged."""

    @property
    def suits_problem(self) -> bool:
        return self.starts.owed

    def best_value(self) -> float:
        """The merit function at the best point so far."""
        return self.context.best_key if self.context.best_key < INFEASIBLE else math.inf

    def probe_lengths(self) -> Matrix:
        return np.full_like(self.probes, FIRST_PROBE)

    def ask(self) -> Matrix:
        if not self.answers.count:
            self._place_probes()
        return self.candidates(self.answers.count, self._round_end)

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        if step := self.answers.add(self.answers.count, scores, outcomes, self._size):
            self._move(*step)
        return step is not None

    @property
    def contenders(self) -> Mask:
        rows = np.arange(self.answers.count, self._round_end)
        return np.asarray((rows % (self.n + 1) == 0) & (rows < self.count * (self.n + 1)))

    @property
    def _size(self) -> int:
        return self.count * (self.n + 1) + self.mirrored.size

    @property
    def _round_end(self) -> int:
        return min(self.answers.count + self.context.widest, self._size)

    def _place_probes(self) -> None:
        for search in np.flatnonzero(self.iterations == 0).tolist():
            self._start(search)
        self.trials = self.context.repaired(self.trials)
        positions = self.trials[:, self.reals]
        lengths = np.maximum(self.probe_lengths(), self.shortest)
        self.probes = (
            np.where(positions + lengths > 1, positions - lengths, positions + lengths) - positions
        )
        mirrored = (positions - self.probes).clip(0.0, 1.0) - positions
        self.mirrored = mirrored[: self.count * bool(self.shortest.min() >= _CENTRAL)]

    def candidates(self, start: int, stop: int) -> Matrix:
        """Each trial with its probes, and after all of those any mirrored probes."""
        forward = self.count * (self.n + 1)
        searches, turns = np.divmod(np.arange(start, min(stop, forward)), self.n + 1)
        candidates, rows = self.trials.take(searches, 0), np.flatnonzero(turns)
        probed = turns[rows] - 1
        candidates[rows, self.reals[probed]] += self.probes[searches[rows], probed]
        if stop <= forward:
            return candidates
        searches, probed = np.divmod(np.arange(max(start, forward), stop) - forward, self.n)
        mirrored = self.trials.take(searches, 0)
        mirrored[np.arange(len(probed)), self.reals[probed]] += self.mirrored[searches, probed]
        return np.concatenate((candidates, mirrored))

    def _move(self, scores: Matrix, outcomes: Outcomes) -> None:
        if not self.coarse and _has_few_digits(scores[:, VALUE]):
            # These slopes are mere rounding, so the searches begin again.
            self.coarse, self.polished, self.iterations[:] = True, math.inf, 0
            return
        keys = scores[: self.count * (self.n + 1), KEY].reshape(self.count, -1).min(axis=1)
        if len(self.mirrored):
            self.polished = min(self.polished, float(scores[:, KEY].min()))
            parts = (None if part is None else self._centred(part) for part in outcomes.parts()[1:])
            outcomes = Outcomes(self._centred(outcomes.values), *parts)
            scores = self._centred(scores)
        self.best_keys = np.minimum(self.best_keys, keys)
        self.polished = min(self.polished, float(keys.min()))
        positions, converged = self.advance(scores, outcomes)
        self.trials[:, self.reals] = positions
        behind = self.best_keys > self.context.best_key
        outdone = behind & (self.recent_gains * self.patience < self.values - self.best_value())
        slow = (outdone | (self.recent_gains <= 1e-15 * np.abs(self.values))) & (
            self.iterations >= 3
        )
        moving = np.abs(positions - self.iterates).max(axis=1) > 1e-15
        going = moving & (self.values < np.inf) & ~(converged | slow)
        if self.starts.hops:
            offsets = self.trials - self.context.best
            returned = behind & (dots(offsets, offsets) < 0.02 * self.hop_lengths**2)
            going &= ~returned
            for search in np.flatnonzero(~going & (self.hop_lengths > 0)):
                end, key = self.trials[search], self.best_keys.item(search)
                self.starts.report(end, key, returned=bool(returned[search]))
        self.iterations = (self.iterations + 1) * going

    def accept(self, values: Vector) -> Mask:
        """Move the searches whose trials are lower, and say which those are."""
        lower = values < self.values
        gains = np.where(lower, self.values - values, 0.0)
        faded = self.recent_gains * np.where(lower, self.fade, 0.7)
        self.recent_gains = np.where(self.iterations > 0, np.maximum(faded, gains), 0.0)
        self.values = np.where(lower, values, self.values)
        self.iterates[lower] = self.trials[lower][:, self.reals]
        return lower

    def slopes(self, values: Matrix) -> Matrix:
        """By search, variable and column of `values`; 0 where a probe was invalid."""
        values = values.reshape(self.count, self.n + 1, -1)
        changes = values[:, 1:] - values[:, :1]
        self._fit_precision(self.unchanged(changes, values))
        slopes = changes / self.probes[:, :, np.newaxis]
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def unchanged(self, changes: Matrix, values: Matrix) -> Mask:
        """The variables whose probes may have been too short to show a change."""
        return np.asarray((changes == 0).all(axis=2).any(axis=0))

    def _centred(self, answers: Matrix) -> Matrix:
        """The answers without the mirrored probes', whose forward differences are central ones."""
        size = self.count * (self.n + 1)
        forward = answers[:size].reshape(self.count, self.n + 1, -1).copy()
        across = forward[:, 1:] - answers[size:].reshape(self.count, self.n, -1)
        changes = across * (self.probes / (self.probes - self.mirrored))[:, :, np.newaxis]
        np.copyto(forward[:, 1:], forward[:, :1] + changes, where=np.isfinite(changes))
        return forward.reshape(size, *answers.shape[1:])

    def _fit_precision(self, unchanged: Mask) -> None:
        """Lengthen the probes that changed nothing, as they do in single precision.

        A variable may also have no effect, so only those that have one set the others' length.
        """
        lengths = np.abs(self.probes).max(axis=0)
        if (too_short := unchanged & (lengths < _LONGEST_PROBE / 2)).any():
            self.shortest[too_short] = np.minimum(self.growth * lengths[too_short], _LONGEST_PROBE)
            self.lengthened = True
            if unchanged.mean() >= 0.5:
                self.polished = math.inf
        if self.lengthened and not unchanged.all():
            felt = np.sort(self.shortest[~unchanged])
            self.shortest = np.maximum(self.shortest, felt[(len(felt) - 1) // 2])

    def _start(self, search: int) -> None:
        context = self.context
        self.values[search], self.best_keys[search], self.hop_lengths[search] = np.inf, np.inf, 0.0
        self.shortest, self.lengthened = self.shortest / (1 if self.lengthened else 3), False
        self.shortest = np.maximum(self.shortest, _COARSE_PROBE * self.coarse)
        if not self.starts.hops:
            self.trials[search] = self.starts.start()
        elif context.best_key == math.inf:
            self.trials[search] = self.stream.uniform(context.dimension)
        elif self.starts.polishes and context.best_key < self.polished:
            self.trials[search], self.polished = context.best, context.best_key
        else:
            self.trials[search] = self.starts.start()
            self.hop_lengths[search] = math.dist(self.trials[search], context.best)


def _has_few_digits(values: Vector) -> bool:
    """Whether they come from single precision or from print. Round numbers may be exact."""
    ends = float(values.min()), float(values.max())
    if not math.isfinite(ends[1]) or any(float(f"{end:.3g}") == end for end in ends):
        return False
    return all(float(np.float32(end)) == end or float(f"{end:.8g}") == end for end in ends)


def free(positions: Matrix, gradients: Matrix) -> Mask:
    """The variables that the gradient does not push against a bound that they lie on."""
    return np.where(gradients > 0, positions > 0, positions < 1)


def solve_free(matrices: Matrix, gradients: Matrix, free: Mask) -> Matrix:
    """Each search's Newton step in its free variables."""
    if not free.all():
        both = free[:, :, np.newaxis] & free[:, np.newaxis]
        matrices, gradients = np.where(both, matrices, np.eye(free.shape[1])), gradients * free
    try:
        return np.asarray(-np.linalg.solve(matrices, gradients[:, :, np.newaxis])[:, :, 0], float)
    except np.linalg.LinAlgError:
        if len(free) == 1:
            return np.zeros_like(gradients)
        each = (slice(search, search + 1) for search in range(len(free)))
        return np.concatenate([solve_free(matrices[i], gradients[i], free[i]) for i in each])


def dots(left: Matrix, right: Matrix) -> Vector:
    products: Vector = np.vecdot(left, right)
    return products
