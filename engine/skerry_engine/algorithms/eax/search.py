"""The generations of the GA: each tour meets another, and its best child takes its place."""

import numpy as np

from skerry_engine.algorithms.base import Evolving, Setting
from skerry_engine.algorithms.eax.assembly import improve_population
from skerry_engine.algorithms.eax.untangling import untangle
from skerry_engine.arrays import Matrix
from skerry_engine.coding import Coding
from skerry_engine.outcomes import Outcomes
from skerry_engine.scores import KEY
from skerry_engine.spec.algorithms.eax import EaxSpec

# After this many generations in which no tour got shorter, the search starts afresh.
_PATIENCE = 5


class Eax(Evolving[EaxSpec]):
    saved = ("offered", "idle")

    coding: Coding

    def __init__(self, spec: EaxSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        assert setting.problem.roads is not None
        self._roads = setting.problem.roads
        self.coding = Coding(setting.space, keep_permutations=True)
        self.offered: Matrix = np.empty((0, 0))
        self.idle = _PATIENCE

    def ask(self) -> Matrix:
        if self.idle < _PATIENCE:
            self.offered = self._children()
        else:
            self.offered = self._founders()
            if not len(self.scores):
                self.with_starts(self.offered)
        return self.offered

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        fresh = self.idle >= _PATIENCE
        self.idle = 0 if fresh or (scores[:, KEY] < self.scores[:, KEY]).any() else self.idle + 1
        self.genes, self.scores = self.offered, scores
        return True

    def _founders(self) -> Matrix:
        roads = self._roads
        tours = self.coding.random(self.stream, self.spec.population).astype(np.int64)
        for tour in tours:
            untangle(tour, roads.distances, roads.destinations, roads.symmetric)
        return tours.astype(np.float64)

    def _children(self) -> Matrix:
        roads, tours = self._roads, self.genes.copy()
        near = roads.destinations
        if not roads.symmetric:
            near = np.concatenate((near + len(near), roads.origins))
        # Untouched pages of zeros take no memory, and few of all possible edges are ever counted.
        counts = np.zeros(roads.distances.shape, np.int32)
        improve_population(
            self.stream.words, tours, roads.distances, near, counts, self.spec.children
        )
        return tours
