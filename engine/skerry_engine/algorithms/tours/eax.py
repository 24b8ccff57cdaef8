"""The GA with edge assembly crossover (Nagata and Kobayashi, 2013); see `assembly` for EAX.

The initial tours are random ones after a local search. In a generation the tours are shuffled, and
each is parent A once and parent B once. Children are compared by the distance matrix, and only the
one that replaces A is evaluated. Where the paper goes on to its second stage, this restarts.
"""

import numpy as np

from skerry_engine.algorithms.base import Evolving, Setting
from skerry_engine.algorithms.tours.assembly import improve_population
from skerry_engine.algorithms.tours.local_search import descend
from skerry_engine.algorithms.tours.spec import EaxSpec
from skerry_engine.core.arrays import Matrix
from skerry_engine.core.coding import Coding
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY

# After this many generations in which no tour got shorter, the search starts afresh.
_PATIENCE = 5
# An initial tour costs time in proportion to its cities squared. This many take 0.1 s.
_SQUARED_CITIES_A_ROUND = 20_000_000


class Eax(Evolving[EaxSpec]):
    saved = ("offered", "stalled", "initial")

    coding: Coding

    def __init__(self, spec: EaxSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        assert setting.problem.distances is not None
        self._table = setting.problem.distances
        self.coding = Coding(setting.space, keep_permutations=True)
        self.stalled = _PATIENCE
        self.initial: list[list[Matrix]] = []
        """The tours and scores of each round of a population that is not yet complete."""

    def ask(self) -> Matrix:
        self.offered = self._children() if self.stalled < _PATIENCE else self._initial_tours()
        return self.offered

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        if self.stalled < _PATIENCE:
            self.stalled = 0 if (scores[:, KEY] < self.scores[:, KEY]).any() else self.stalled + 1
            self.genes, self.scores = self.offered, scores
            return True
        self.initial.append([self.offered, scores])
        if self._initial_count < self.spec.population:
            return False
        self.genes, self.scores = map(np.concatenate, zip(*self.initial, strict=True))
        self.initial, self.stalled = [], 0
        return True

    @property
    def _initial_count(self) -> int:
        return sum(len(tours) for tours, _ in self.initial)

    def _initial_tours(self) -> Matrix:
        table, done = self._table, self._initial_count
        fitting = max(_SQUARED_CITIES_A_ROUND // len(table.numbers) ** 2, 1)
        count = min(fitting, self.spec.population - done)
        tours = self.coding.random(self.stream, count).astype(np.int64)
        starts = self.setting.starts[done : done + (0 if len(self.scores) else count)]
        tours[: len(starts)] = starts
        for tour in tours[len(starts) :]:
            descend(tour, table.numbers, table.destinations, table.symmetric)
        return tours.astype(np.float64)

    def _children(self) -> Matrix:
        table, tours = self._table, self.genes.copy()
        near = table.destinations
        if not table.symmetric:
            near = np.concatenate((near + len(near), table.origins))
        cities = len(table.numbers)
        counts = np.zeros((cities, min(cities, 2 * len(tours)), 2), np.int32)
        improve_population(
            self.stream.words, tours, table.numbers, near, counts, self.spec.children
        )
        return tours
