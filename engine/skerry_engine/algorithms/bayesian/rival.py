"""A second local search, in a branch that the best point is not in.

A model of the whole space writes off a choice whose first few settings were poor, although its best
ones may win. So each value of a choice gets a search of its own, for as long as that gains ground.
"""

from collections.abc import Callable

import numpy as np

from skerry_engine.algorithms.bayesian.domain import Domain
from skerry_engine.algorithms.bayesian.observations import Evidence
from skerry_engine.algorithms.bayesian.region import Region
from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.scores import KEY, VALUE, VIOLATION, valid
from skerry_engine.core.state import Stateful
from skerry_engine.core.stream import Stream

_REMEMBERED = 64
_CATCHING_UP = 0.15
"""The share of its distance to the best value that a rival must lately have gained."""
_UNEVALUATED = np.array([np.inf, np.inf, np.nan])


class Rival(Stateful):
    saved = ("region", "centre", "history", "searched", "has_branches_left")

    def __init__(self, domain: Domain, stream: Stream) -> None:
        self._domain, self._stream = domain, stream
        self.region = Region(domain, stream)
        self.centre: Vector | None = None
        self.history: Matrix = np.empty((0, VALUE + 1))
        """The centre's score after each of the latest answers."""
        self.searched: Matrix = np.empty((0, domain.dimension))
        """Where earlier searches began and ended."""
        self.has_branches_left = bool(domain.unordered.any()) and domain.steps.branches

    def candidates(self, evidence: Evidence, columns: Indices, *, greedy: bool) -> Matrix | None:
        """Genes, the most promising first. None where no place is left to search."""
        if self.centre is not None and self._is_over(self.centre, evidence):
            self._remember(self.centre)
            self.centre = None
        if self.centre is None:
            self._begin(evidence)
        if self.centre is None:
            return None
        found = self.region.candidates(evidence, self.centre, columns, greedy=greedy)
        if found is None:
            # The branch needs more evaluations before it can have a model.
            steps = 0.25 * self._stream.normal(16, self._domain.dimension)
            return self.centre + steps * ~self._domain.unordered
        return found

    def observe(self, genes: Vector, score: Vector) -> None:
        if self.centre is None or not self._domain.in_branch(genes[np.newaxis], self.centre)[0]:
            return
        if score[KEY] < self.history[-1, KEY]:
            self.centre = genes
        else:
            score = self.history[-1]
        self.history = np.vstack((self.history, score))[-2 * self._domain.dimension - 4 :]

    def recode(self, recoded: Callable[[Matrix], Matrix]) -> None:
        """Follow a change in what genes stand for."""
        self.searched, self.region = recoded(self.searched), Region(self._domain, self._stream)
        if self.centre is not None:
            self.centre = recoded(self.centre[np.newaxis])[0]

    def _is_over(self, centre: Vector, evidence: Evidence) -> bool:
        """Whether its branch leads, or it gains too slowly to catch up."""
        last, best, size = self.history[-1], evidence.scores[0], len(self._domain.searched(centre))
        if last[KEY] <= best[KEY] or self._domain.in_branch(evidence.genes[:1], centre)[0]:
            return True
        if not size:
            return len(self.history) > 1
        if len(self.history) < 2 * size + 4:
            return False
        first = self.history[-size - 4]
        if first[VIOLATION] > 0:
            return bool(last[VIOLATION] >= (1 - _CATCHING_UP) * first[VIOLATION])
        before, now, lead = (float(score[VALUE]) for score in (first, last, best))
        return before - now <= _CATCHING_UP * (now - lead)

    def _begin(self, evidence: Evidence) -> None:
        """In a branch that has had no search, if there is one."""
        domain, usable = self._domain, valid(evidence.scores)
        self._remember(evidence.genes[0])
        known = evidence.genes[usable]
        genes = np.vstack((known, domain.snapped(self._stream.uniform(32, domain.dimension))))
        differs = genes[:, np.newaxis, domain.unordered] != self.searched[:, domain.unordered]
        # A value that no search has had comes first. Then comes a new combination of values: the
        # one with the best point, or as often the one least like those searched.
        unlike = differs.sum(axis=2).min(axis=1)
        if unlike.any() and self._stream.chance() < 0.5:
            unlike = np.sign(unlike)
        novelty = np.where(differs.all(axis=1).any(axis=1), np.inf, unlike)
        self.has_branches_left = bool(novelty.any())
        if self.has_branches_left:
            row = int(novelty.argmax())
            self.centre = genes[row].copy()
            self.history = np.array([evidence.scores[row] if row < len(known) else _UNEVALUATED])
            self.region = Region(domain, self._stream)
            self._remember(self.centre)

    def _remember(self, genes: Vector) -> None:
        if not (self.searched == genes).all(axis=1).any():
            self.searched = np.vstack((self.searched, genes))[-_REMEMBERED:]
