"""A search with a guard against noise around it.

Unless the problem says that it is noisy, the search runs as it would alone, and now and then its
best point is repeated. Once a repeat differs, a search that suits noise takes over, and the last of
the budget measures its favourite. The values that made it the favourite are biased towards luck,
so only fresh repeats count in that estimate.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from skerry_engine.algorithms.base import Algorithm, Estimate
from skerry_engine.algorithms.noise.estimates import (
    better_of,
    differ,
    estimate_of,
    most_repeated,
    readings,
)
from skerry_engine.algorithms.noise.growing_cmaes import GrowingCmaes
from skerry_engine.core.arrays import Mask, Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY

_SMALLEST_CHECKED_BUDGET = 20
_BUDGET_FOR_A_CHECK = 100
"""Beyond the first, `auto` may spend one evaluation in this many to look for noise."""
_MOST_CHECKS, _MOST_RETRIES = 10, 2
_MANY_ROUNDS = 100
"""Among so many, a check is a round of its own, and so does not split a step of the search."""
_FIRST_INTERIM = 400
_FIRST_INTERIM_IF_OPEN_ENDED = 30

# What a candidate is for.
_SEARCH, _ROBUST, _CHECK, _MEASUREMENT = range(4)


class NoiseHandling(Algorithm[Any]):
    """Around `auto` or `bayesian`, on a problem with one objective that is noisy or may be."""

    uses_blas = True
    saved = (
        *("search", "robust", "noisy", "under_way", "round", "issued", "tickets", "counts"),
        *("best", "control", "checks", "retries"),
        *("favourite", "repeats_left", "repeated", "next_measurement", "measured", "incumbent"),
    )

    def __init__(self, search: Algorithm[Any]) -> None:
        super().__init__(search.spec, search.setting)
        self.search, self._batch = search, search.spec.batch
        self.robust = GrowingCmaes(self.setting) if search.spec.type == "auto" else None
        """Takes over from the portfolio under noise. A model copes with noise by itself."""
        self._budget = self.setting.budget or math.inf
        self._tolerance = self.setting.problem.outline.tolerance
        self._check_round = self._batch if self._budget < _MANY_ROUNDS * self._batch else 1
        self.noisy = False
        self.under_way: dict[str, list[Any]] = {}
        """Maps each pending ticket to the candidate's purpose, its number there, and its point."""
        self.round: Matrix = np.empty((0, 0))
        """The points of the last ask. They have no tickets if they are the search's own round."""
        self.issued = self.tickets = 0
        """The evaluations that are paid or under way, and the tickets given to the searches."""
        self.counts = [0] * 4
        """The answered tickets, by what they were for."""
        self.best: list[Vector] = []
        """The best point that this run has paid for, with its score."""
        self.control: list[Vector] = []
        """The point that a check repeats, and the first of its two scores once that is known."""
        self.checks = self.retries = 0
        """The checks begun, and those of them that showed nothing because an evaluation failed."""
        self.favourite: Vector = np.empty(0)
        self.repeats_left = 0
        self.repeated: list[Vector] = []
        """The point being measured, its repeats yet to propose, and the others' `readings`."""
        first = _FIRST_INTERIM_IF_OPEN_ENDED if self.setting.open_ended else _FIRST_INTERIM
        self.next_measurement: float = first
        """The evaluations after which the favourite is measured; infinite after the last time."""
        self.measured: list[Any] = []
        self.incumbent: list[Any] = []
        """The fields of the latest estimate, and of that of the known point repeated most."""

    def ask(self) -> Matrix:
        self._choose_stage()
        if self.noisy or self._check_is_due(ahead=self._batch - 1):
            size = max(min(self._batch, self._room()), 1) if self.noisy else self._check_round
            self.round = np.array([self.propose(row) for row in range(size)])
        else:
            self.round = self.search.ask()
            self.issued += len(self.round)
        return self.round

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        if not self.under_way:
            self.issued -= len(self.recalled)
            self.search.recalled = self.recalled
            self._note_best(self.round, scores)
            return self.search.tell(scores, outcomes)
        recalled, complete = self.recalled, False
        for row, point in enumerate(self.round):
            self.recalled = recalled[recalled == row] - row
            complete |= self.observe(row, point, scores[row : row + 1], outcomes[row : row + 1])
        return complete

    def propose(self, ticket: int) -> Vector:
        self._choose_stage()
        if self.repeats_left:
            self.repeats_left -= 1
            purpose, number, point = _MEASUREMENT, self.next_measurement, self.favourite.copy()
        elif not self.noisy and self._check_is_due():
            self.control = self.best or [next(iter(self.under_way.values()))[2]]
            self.checks += 1
            purpose, number, point = _CHECK, 0, self.control[0].copy()
        else:
            purpose = _SEARCH if self._searcher is self.search else _ROBUST
            number, point = self.tickets, self._searcher.propose(self.tickets)
            point = self.setting.space.ruled(point[np.newaxis])[0]  # a check looks for it again
            self.tickets += 1
        self.issued += 1
        self.under_way[str(ticket)] = [purpose, number, point]
        return point

    def observe(self, ticket: int, point: Vector, scores: Matrix, outcomes: Outcomes) -> bool:
        purpose, number, _ = self.under_way.pop(str(ticket))
        self.issued -= len(self.recalled)
        self.counts[purpose] += 1
        complete = False
        if purpose == _SEARCH:
            self.search.recalled = self.recalled
            self._note_best(point[np.newaxis], scores)
            complete = self.search.observe(number, point, scores, outcomes)
        elif self.robust and purpose == _ROBUST:
            complete = self.robust.observe(number, point, scores, outcomes)
        elif purpose == _MEASUREMENT and number == self.next_measurement:
            self._measure(readings(scores, outcomes, self._tolerance))
        if self.control and not len(self.recalled) and np.array_equal(point, self.control[0]):
            self._compare(scores[0])
        return complete

    def recall(self, points: Matrix, scores: Matrix, outcomes: Outcomes) -> None:
        self.issued += len(points) if self.issued else 0
        self.search.recall(points, scores, outcomes)
        if not self.noisy and len(rows := most_repeated(points, scores)):
            repeats = readings(scores[rows], outcomes[np.array(rows)], self._tolerance)
            self.incumbent = [*estimate_of(points[rows[0]], repeats)]
            self._begin_noise()

    def recall_outside(self, points: Matrix, scores: Matrix, outcomes: Outcomes) -> None:
        self.search.recall_outside(points, scores, outcomes)

    def heed(self, spent: float) -> None:
        self.issued = math.ceil(spent) + len(self.under_way)
        kept = self._repeats_for(self._budget) if self.noisy and self.setting.budget else 0
        self.search.heed(spent + kept)

    def limits(self, point: Vector) -> list[dict[str, Any]]:
        return self.search.limits(point)

    @property
    def repeats(self) -> bool | Mask:
        if self.noisy or not self.under_way:
            return self.noisy
        pending = self.under_way.values()
        last = [next(reversed(pending))] if self.setting.asynchronous else pending
        return np.array([purpose == _CHECK for purpose, *_ in last])

    @property
    def estimate(self) -> Estimate | None:
        fields = self.measured or self.incumbent
        return Estimate(*fields) if fields else None

    def members(self) -> tuple[Matrix, Matrix]:
        return (self._searcher if self.counts[_ROBUST] else self.search).members()

    @classmethod
    def findings(cls, islands: Sequence[Self], evaluations: int) -> dict[str, Any]:
        [guard] = islands
        counts = guard.counts.copy()
        if not guard.setting.asynchronous:  # a round may be answered in part
            answered = max(evaluations - guard.issued + len(guard.under_way), 0)
            for purpose, *_ in [*guard.under_way.values()][:answered]:
                counts[purpose] += 1
        own = Counter(cmaes=counts[_ROBUST], repeats=counts[_CHECK] + counts[_MEASUREMENT])
        found = guard.search.findings([guard.search], evaluations - own.total())
        if "solvers" in found:
            own = Counter({one["type"]: one["evaluations"] for one in found["solvers"]}) + own
            found["solvers"] = [{"type": name, "evaluations": n} for name, n in own.items()]
        return found

    @property
    def _searcher(self) -> Algorithm[Any]:
        return self.robust if self.noisy and self.robust else self.search

    def _choose_stage(self) -> None:
        if self.setting.problem.outline.noisy and not self.noisy:
            self._begin_noise()
        if self.noisy and self._room() <= 0:
            self._begin_measurement()

    def _check_is_due(self, ahead: int = 0) -> bool:
        """Whether to repeat a point now, or within so many more proposals."""
        budget, made = self._budget, self.checks - min(self.retries, _MOST_RETRIES)
        most = max(int(min(budget / _BUDGET_FOR_A_CHECK, _MOST_CHECKS)), 1)
        if budget < _SMALLEST_CHECKED_BUDGET or made >= most or self.control:
            return False
        if not self.best:
            # Where much is proposed before any answer, waiting might leave no budget to act on.
            wide = self.setting.asynchronous or self._batch >= budget / 3
            return wide and self.issued == len(self.under_way) and self.issued + ahead > 0
        if not made:
            # The very first point may lie on a plateau. But a lucky draw may meet a stop rule.
            return self.setting.open_ended or self.issued >= min(budget / 10, 10)
        if budget == math.inf:
            return bool(self.issued >= _BUDGET_FOR_A_CHECK * 2**made)
        return self.issued >= budget / 2 * (made / most) ** 3

    def _note_best(self, points: Matrix, scores: Matrix) -> None:
        keys = scores[:, KEY].copy()
        keys[self.recalled] = math.inf  # a known point is never asked for again
        row = keys.argmin()
        if keys[row] < (self.best[1][KEY] if self.best else math.inf):
            self.best = [points[row].copy(), scores[row].copy()]

    def _compare(self, score: Vector) -> None:
        self.control = [*self.control, score.copy()]
        if len(self.control) == 3:
            (_, first, second), self.control = self.control, []
            self.retries += bool(max(first[KEY], second[KEY]) == math.inf)
            if differ(first, second) and not self.noisy:
                self._begin_noise()

    def _begin_noise(self) -> None:
        self.noisy = True
        if self.robust is None:
            self.search.assume_noise()
        else:
            starts = self.incumbent[:1] or [*self.setting.starts[:4], *self.best[:1]]
            self.robust.begin(starts, max(self._budget - self.issued, 1))

    def _repeats_for(self, budget: float) -> int:
        if budget < 4:
            return int(budget > 1 and not self.incumbent)
        usual = min(math.ceil(0.6 * math.sqrt(budget)), 100)
        # Only a few would often misjudge a noisy constraint.
        least = int(min(budget // 5, 11)) if self.setting.problem.outline.constraints else 0
        # Someone who asks for one round at a time wants new points from it.
        return 1 if budget <= self._batch else max(usual, least)

    def _room(self) -> int:
        """How many proposals can be made before the next stage."""
        if self.repeats_left:
            return self.repeats_left
        if self.setting.budget and self.next_measurement > self._budget / 3:
            return self.setting.budget - self._repeats_for(self._budget) - self.issued
        return int(self.next_measurement - self.issued)

    def _begin_measurement(self) -> None:
        if self.next_measurement == math.inf:
            self.repeats_left = 1  # answers that cost nothing have left some budget over
        elif (favourite := self._searcher.expected_best()) is not None:
            last = self.next_measurement > self._budget / 3
            wanted = self._repeats_for(self._budget if last else self.issued)
            self.favourite, self.repeated = self.setting.space.ruled(favourite[np.newaxis])[0], []
            self.repeats_left = max(int(min(wanted, self._budget - self.issued)), 1)
            self.next_measurement = math.inf if last else 2 * self.issued

    def _measure(self, repeat: Matrix) -> None:
        """An interim estimate waits for all its repeats, as a stop rule is tested on it."""
        self.repeated += [*repeat]
        waiting = [purpose for purpose, *_ in self.under_way.values() if purpose == _MEASUREMENT]
        wanted = self.next_measurement == math.inf or not (waiting or self.repeats_left)
        if wanted and self.repeated:
            estimate = estimate_of(self.favourite, np.array(self.repeated))
            earlier = Estimate(*self.incumbent) if self.incumbent else estimate
            self.measured = [*better_of(estimate, earlier)]
