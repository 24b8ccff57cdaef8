"""The modular GA, from Strauch's "Re-imagining Cooperative Co-Evolution: Modular Genetic
Algorithms".

It is `standard_ga`, except that the last child of a generation is engineered. With n variables:

1. Breed and evaluate the other children, and select n donors from the new generation.
2. For each donor and variable, evaluate the old generation's best with that one gene put in.
3. The engineered child takes, for each variable, the gene that scored best, and is evaluated.

The n² trials count against the budget, and are asked for in several rounds where n is large. The
elite can be a donor.
"""

from collections.abc import Hashable

import numpy as np

from skerry_engine.algorithms.base import Setting
from skerry_engine.algorithms.ga.genetic import Genetic
from skerry_engine.algorithms.ga.spec import ModularGaSpec
from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.rows import best_row, joined, taken
from skerry_engine.core.scores import KEY
from skerry_engine.jit.tape import step

_GENES_IN_A_ROUND = 2**17


class Modular(Genetic[ModularGaSpec]):
    saved = ("others", "child_scores", "donors", "tried", "engineered", "best_keys")

    def __init__(self, spec: ModularGaSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self._length, self._mutates_survivors = setting.space.dimension, False
        self._round = max(spec.population, _GENES_IN_A_ROUND // self._length)
        self.others: Matrix = np.empty((0, 0))
        """The new generation without its last child: the survivors, then the bred children."""
        self.child_scores: Matrix = np.empty((0, 0))
        self.donors: Indices | None = None
        """Positions among the others, from when those are scored until the generation ends."""
        self.tried = 0
        self.engineered: Vector = np.empty(0)
        self.best_keys: Vector = np.empty(0)
        """For each gene of the engineered child, how it scored in its trial."""

    @property
    def phase(self) -> Hashable:
        if not self.in_steps or self._length**2 > self._round:
            return None
        # The tapes of the later rounds hold the arrays that were made together with the donors.
        return id(self.donors), self.tried

    def vary(self) -> Matrix:
        if self.donors is None:
            return self.breed(self.child_count - 1)
        if self.tried == self._length**2:
            return self.engineered[np.newaxis]
        trials = np.empty((min(self._round, self._length**2 - self.tried), self._length))
        best = best_row(self.genes, self.scores)[0]
        _make_trials(best, self.others, self.donors, self.tried, trials)
        return trials

    def select(self, scores: Matrix) -> bool:
        if self.donors is None:
            survivors, self.child_scores = self.survival.eligible(self.scores), scores
            self.others, self.tried = taken(self.genes, survivors, self.offered), 0
            self.donors = self.selection.choose(taken(self.scores, survivors, scores), self._length)
            self.engineered, self.best_keys = np.zeros((2, self._length))
        elif self.tried < self._length**2:
            child = self.engineered, self.best_keys
            _adopt_best_genes(*child, self.others, self.donors, self.tried, scores)
            self.tried += len(scores)
        else:
            bred, self.donors = self.others[-len(self.child_scores) :], None
            self.offered = joined(bred, self.engineered[np.newaxis])
            return super().select(joined(self.child_scores, scores))
        return False


@step
def _make_trials(best: Vector, others: Matrix, donors: Indices, first: int, trials: Matrix) -> None:
    """The trials are numbered by donor and then by place, and these begin at `first`."""
    for i in range(len(trials)):
        turn, place = divmod(np.uint64(first + i), np.uint64(best.size))
        for j in range(best.size):
            trials[i, j] = best[j]
        trials[i, place] = others[donors[turn], place]


@step
def _adopt_best_genes(
    child: Vector, keys: Vector, others: Matrix, donors: Indices, first: int, scores: Matrix
) -> None:
    for i in range(len(scores)):
        turn, place = divmod(np.uint64(first + i), np.uint64(child.size))
        if turn == 0 or scores[i, KEY] < keys[place]:
            child[place], keys[place] = others[donors[turn], place], scores[i, KEY]
