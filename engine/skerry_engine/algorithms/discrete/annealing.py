"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983), with restarts and learnt moves.

Descents that accept ties alternate with ever longer coolings, the last of which fits the budget. A
cooling starts at the best point, or at a random one after a cooling that found nothing better, and
for an order's last. Unlike in the paper:

- The schedule is for the share of worsening moves that are accepted, and the temperature follows.
- A step tries a batch of moves and takes one. The next step tries the harmless ones together.
- A model picks the moves (`moves.py`), and leaves out points that were tried lately.
- A cooling crosses infeasible points, under a penalty that keeps it feasible half of the time.
"""

import math

import numpy as np

from skerry_engine.algorithms.discrete import acceptance
from skerry_engine.algorithms.discrete.acceptance import FAR, NEAR, VALUES, VIOLATIONS
from skerry_engine.algorithms.discrete.layout import Layout
from skerry_engine.algorithms.discrete.moves import COUNT, MOVE_WIDTH, propose
from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY, VALUE, VIOLATION

_FIRST_UPHILL, _LAST_UPHILL = 0.04, 0.001
_QUENCH_FROM, _QUENCH = 0.7, 1.5
"""From this part of a cooling on, the temperature falls, by this many factors of e in all."""
_FIRST_LENGTH = 50
"""Evaluations for each variable."""
_GROWTH = 3
_PATIENCE = 3
"""The tries without a gain, for each variable, that end a descent."""
_PENALTY_STEP, _MOST_PENALTY = 1.02, 1e4
_FEWEST_COMPARED = 8
_ORDERED = math.log(1.6)
"""The order of an integer's values means something if far ones differ this much more than near."""


class Annealing(Solver):
    name = "annealing"
    saved = (
        *("position", "score", "tries", "moves", "merged", "weights", "recent", "effects"),
        *("temperature", "penalty", "units", "began", "tried", "length", "cooling", "idle"),
        *("best_key", "key_before"),
    )

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        space, outline = context.problem.space, context.problem.outline
        self._layout, n = Layout(space, context.cube), context.dimension
        self._has_order = bool(space.permutations)
        self._constrained = outline.constraints + outline.equalities > 0
        self.position: Vector = np.empty(0)
        self.score: Vector = np.empty(0)
        self.tries = self.merged = np.empty((0, n))
        self.moves: Indices = np.empty((0, MOVE_WIDTH), np.int64)
        slots = 2 ** min(max((context.budget or 10**9).bit_length(), 9), 14)
        self.weights, self.recent = np.zeros(slots, np.float32), np.zeros(slots // 2, np.uint32)
        self.effects: Matrix = np.zeros((4, 2))
        self.temperature, self.penalty, self.units = 0.0, 1.0, [1.0, 1.0]
        """A cooling counts the value and the violation in `units` of their usual changes."""
        self.began = self.tried = self.length = self.idle = 0
        """The portfolio's evaluations before this phase, its own tries in it, the length of the
        latest cooling, and the tries since the last gain."""
        self.cooling = False
        self.best_key = self.key_before = math.inf
        """The best that it knows of, and the best before the latest cooling."""

    def ask(self) -> Matrix:
        self._choose_phase()
        size, merged = self.context.batch, len(self.merged)
        self.tries = np.empty((size, len(self.position)))
        self.moves = np.zeros((size, MOVE_WIDTH), np.int64)
        self.tries[:merged], self.merged = self.merged, self.merged[:0]
        self._propose(self.position, self.tries[merged:], self.moves[merged:])
        if self.context.problem.repair is not None:
            self.adopt(self.context.repaired(self._layout.candidates(self.tries)))
        return self._layout.candidates(self.tries)

    def adopt(self, moved: Matrix) -> None:
        self.tries = self._layout.positions(moved)
        self.moves[(self.tries == self.position).all(axis=1), COUNT] = 0

    def spare(self) -> Matrix:
        tried, best = np.empty((1, self.context.dimension)), self.context.best[np.newaxis]
        self._propose(self._layout.positions(best)[0], tried, np.zeros((1, MOVE_WIDTH), np.int64))
        return self._layout.candidates(tried)

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        changes, uphill = self._changes(scores), 0.0
        if self.cooling:
            uphill = self._cool()
        chosen, self.temperature = acceptance.accept(
            self.stream.words, changes, self.moves, self.weights, self.temperature, uphill
        )
        self.idle, self.tried = self.idle + len(scores), self.tried + len(scores)
        self.best_key = min(self.best_key, scores[:, KEY].min())
        if chosen >= 0:
            self.merged = acceptance.merge(self.position, self.tries, changes, chosen)
            self.position, self.score = self.tries[chosen].copy(), scores[chosen].copy()
            self.idle *= bool(changes[chosen] >= 0)
        return True

    @property
    def suits_problem(self) -> bool:
        """Where the order of the integers' values means nothing, the other solvers are misled."""
        (nears, near), (fars, far) = self.effects[NEAR].tolist(), self.effects[FAR].tolist()
        return bool(min(nears, fars) >= _FEWEST_COMPARED and far - near < _ORDERED)

    @property
    def _lasted(self) -> int:
        """Repeats count though they cost no budget, or a frozen walk would never end its phase."""
        return max(self.context.spent - self.began, self.tried)

    def _propose(self, position: Vector, tries: Matrix, moves: Indices) -> None:
        pools = self._layout.pools
        propose(self.stream.words, position, pools, self.weights, self.recent, tries, moves)

    def _changes(self, scores: Matrix) -> Vector:
        """How much worse than the position each try is. A failure ties only with a failure."""
        if self.score[KEY] == math.inf:
            return np.where(scores[:, KEY] < math.inf, -1.0, 0.0)
        gaps = (scores - self.score).T.copy()
        # Sums in another order are ties too.
        gaps[VALUE, np.abs(gaps[VALUE]) <= 1e-14 * abs(self.score[VALUE])] = 0.0
        values, violations, pools = gaps[VALUE], gaps[VIOLATION], self._layout.pools
        acceptance.measure(self.effects, values, violations, self.moves, self.position, pools)
        changes: Vector = gaps[KEY]
        if self.cooling:
            # The term that weighs more keeps its size, so the temperature stays right for it.
            changes = values * (min(1 / self.penalty, 1.0) / self.units[0])
            changes += violations * (min(self.penalty, 1.0) / self.units[1])
        return np.fmin(changes, math.inf)

    def _cool(self) -> float:
        """Take the schedule a step on, and give the share of worsening moves to accept, or 0."""
        context = self.context
        if self._constrained or self.score[VIOLATION]:
            penalty = self.penalty * _PENALTY_STEP ** (1 if self.score[VIOLATION] else -1)
            self.penalty = min(max(penalty, 1 / _MOST_PENALTY), _MOST_PENALTY)
        part = self._lasted / self.length
        if part < _QUENCH_FROM:
            return float(_FIRST_UPHILL * (_LAST_UPHILL / _FIRST_UPHILL) ** part)
        self.temperature *= math.exp(-_QUENCH * context.batch / (1 - _QUENCH_FROM) / self.length)
        return 0.0

    def _choose_phase(self) -> None:
        context, lasted = self.context, self._lasted
        if self.cooling:
            frozen = self.idle > _PATIENCE * max(context.dimension, context.batch) ** 2
            if lasted >= self.length * (_QUENCH_FROM if frozen else 1):
                self.cooling, self.temperature = False, 0.0
                self.began, self.tried = context.spent, 0
                self._return_to_best()
        elif not len(self.position) or context.best_key < self.best_key:
            idle = self.idle
            self._return_to_best()
            self.idle = idle  # the last digits that others gain must not put off the cooling
        elif self.idle > max(_PATIENCE * context.dimension, self.length / 10, lasted / 3):
            self._begin_cooling()

    def _return_to_best(self) -> None:
        self.position = self._layout.positions(self.context.best[np.newaxis])[0]
        self.score, self.best_key = self.context.best_score.copy(), self.context.best_key
        self.merged, self.idle = self.merged[:0], 0

    def _begin_cooling(self) -> None:
        context = self.context
        length = _GROWTH * self.length or _FIRST_LENGTH * max(context.dimension, context.batch)
        if last := context.left < (1 + _GROWTH) * length:
            length = max(int(0.97 * context.left), context.batch)
        # An order's rough outline is settled early, and what was learnt then holds it in place.
        if afresh := last and self._has_order and length > 2 * self.length > 0:
            self.weights[:] = 0.0
        if afresh or (context.best_key >= self.key_before and length >= self.length):
            self.position = self._layout.positions(self.stream.uniform(1, context.dimension))[0]
            self.score, self.merged = np.full(VALUE + 1, math.inf), self.merged[:0]
        self.cooling, self.began, self.tried, self.length = True, context.spent, 0, length
        self.temperature, self.key_before = 0.1, context.best_key
        self.units = np.exp(self.effects[[VALUES, VIOLATIONS], 1].clip(-600, 600)).tolist()
