"""A member of the portfolio: a solver, and the share of the evaluations that it has earned.

The members take turns by stride scheduling: each has a clock, which its evaluations advance in
inverse proportion to its share, and the one whose clock is earliest goes next.
"""

import math
from collections.abc import Sequence

import numpy as np

from skerry_engine.algorithms.auto.recipe import Settings
from skerry_engine.algorithms.equalities.restoration import Restoration
from skerry_engine.algorithms.equalities.restored import Restored
from skerry_engine.algorithms.solver import Solver
from skerry_engine.core.answers import Answers
from skerry_engine.core.arrays import Mask, Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import VIOLATION
from skerry_engine.core.state import Stateful

_MERIT_BY_RANK = (1.0, 0.3, 0.12, 0.06)
"""The factor on a member's weight, by how many others have a better point in another basin."""
_SAME_BASIN = 0.003
_STREAK_STEPS = 4
_STREAK_BOOST = 8
_TWIN_SHARE = 0.4


class Member(Stateful):
    saved = (
        *("search", "asked", "contenders", "answers", "handed", "best", "best_key"),
        *("clock", "share", "spent", "idle", "streak"),
    )

    def __init__(self, solver: Solver, settings: Settings, restoration: Restoration | None) -> None:
        self.solver, self.settings, problem = solver, settings, solver.context.problem
        self.search = Restored(solver, restoration) if restoration else solver
        self._reads_constraints = solver.uses_constraints or restoration is not None
        self.asked: Matrix = np.empty((0, 0))
        self.contenders: Mask | None = None
        self.answers, self.handed = Answers(problem.signs, problem.outline.tolerance), 0
        """The solver's round may span several of the portfolio's. So many have been offered."""
        self.clock, self.share = settings.delay * solver.context.dimension, settings.weight
        self.spent = self.idle = self.streak = 0
        """Its paid evaluations, those since its last better basin, and the boosted steps left."""
        self.best: Vector = np.empty(0)
        self.best_key = math.inf
        self.twin: Member | None = None
        """The same solver on another scale of the variables."""

    def hand_out(self, most: int) -> tuple[int, int]:
        """The start and stop of its next candidates. There are none while it waits for answers."""
        if not len(self.asked):
            self.asked = self.search.ask()
            self.contenders = self.solver.contenders if self.search is self.solver else None
        start, self.handed = self.handed, min(self.handed + most, len(self.asked))
        return start, self.handed

    def tries(self, start: int, stop: int) -> Mask | slice:
        """Those of these candidates that are no probes."""
        return slice(None) if self.contenders is None else self.contenders[start:stop]

    def charge(self, count: int) -> None:
        self.idle += count
        self.clock += count / (self.settings.weight * _STREAK_BOOST if self.streak else self.share)

    def hear(self, start: int, scores: Matrix, outcomes: Outcomes) -> None:
        """Take some answers, of which it holds only the parts that the solver reads."""
        if not self.solver.uses_residuals:
            outcomes.residuals = None
        limited = outcomes.constraints is not None or outcomes.equalities is not None
        if limited and not self._reads_constraints:
            outcomes = Outcomes(outcomes.values, scores[:, [VIOLATION]], outcomes.residuals)
        if answers := self.answers.add(start, scores, outcomes, len(self.asked)):
            self.streak = max(self.streak - self.search.tell(*answers), 0)
            self.asked, self.handed = np.empty((0, 0)), 0
            if self.solver.suits_problem:
                self.streak, self.idle = _STREAK_STEPS, 0

    def credit(self, key: float, point: Vector, leads: bool, members: Sequence["Member"]) -> None:
        """Take note of its best point in a round, which `leads` if none was ever better."""
        if leads and self.settings.streaks:
            self.streak = _STREAK_STEPS
            # The twin may be far faster, but only shows it after some steps of its own.
            if self.twin and self.twin.spent < _TWIN_SHARE * self.spent:
                self.twin.streak = _STREAK_STEPS
        if key >= self.best_key or (self.settings.from_best and not leads):
            return
        others = (other for other in members if other is not self)
        if self.settings.from_best and any(other.in_basin(point) for other in others):
            return
        if not self.in_basin(point):
            self.idle = 0
        self.best_key, self.best = key, point.copy()

    def in_basin(self, point: Vector) -> bool:
        return len(self.best) > 0 and np.abs(self.best - point).max() < _SAME_BASIN

    def update_share(self, members: Sequence["Member"]) -> None:
        settings = self.settings
        if self.solver.suits_problem and self.spent < 2 * self.solver.context.dimension:
            # It need not wait out its delay.
            self.clock, self.streak = min(m.clock for m in members), _STREAK_STEPS
        if settings.least_merit and not settings.from_best:
            # Members that start from the best point would overtake it with its own findings.
            members = [other for other in members if not other.settings.from_best]
        ahead = sum(m.best_key < self.best_key and not self.in_basin(m.best) for m in members)
        merit = max(_MERIT_BY_RANK[min(ahead, len(_MERIT_BY_RANK) - 1)], settings.least_merit)
        idleness = self.idle / (settings.patience * self.solver.context.dimension)
        self.share = settings.weight * merit * self.solver.merit / (1 + min(idleness**2, 50))
