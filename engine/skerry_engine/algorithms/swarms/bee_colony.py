"""The artificial bee colony, ABC (Karaboga, 2005). The population is its food sources.

A bee changes one variable j of a source x, with another source y and φ uniform in [−1, 1):

    v_j = x_j + φ(x_j − y_j)

Employed bees visit every source once. Onlookers then choose sources in proportion to the fitness
1/(1 + f), or 1 + |f| for a negative f. At most one scout replaces a source that has failed more
than `limit` trials. Unlike in the original, the onlookers of a source all start from the same point
and the best of them counts. While any source is infeasible, they choose by rank.
"""

from collections.abc import Hashable

import numpy as np

from skerry_engine.algorithms.base import Setting
from skerry_engine.algorithms.swarms.spec import AbcSpec
from skerry_engine.algorithms.swarms.swarm import Swarm, inside, other_than
from skerry_engine.core.arrays import Indices, Matrix, Vector, Words
from skerry_engine.core.rows import replace_row, taken
from skerry_engine.core.scores import KEY
from skerry_engine.core.stream import nth, reserve
from skerry_engine.jit.tape import step
from skerry_engine.operators.selection.wheel import spin


class BeeColony(Swarm[AbcSpec]):
    saved = ("bees", "visited", "failures")

    def __init__(self, spec: AbcSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self.bees = "employed"
        self.visited: Indices = np.empty(0, np.int64)
        self.failures: Indices = np.zeros(spec.population, np.int64)

    @property
    def phase(self) -> Hashable:
        return self.bees if self.coding.plain else None

    def vary(self) -> Matrix:
        size, length = self.shape
        if self.bees == "scout":
            return self.stream.uniform(1, length)
        self.visited = np.arange(size)
        if self.bees == "onlooker":
            _fill_fitness(self.scores, fitness := np.empty(size))
            self.visited = spin(self.stream.words, self.scores, fitness, size)
        candidates = taken(self.genes, self.visited)
        _search(self.stream.words, self.genes, self.visited, candidates)
        return candidates

    def select(self, scores: Matrix) -> bool:
        sources, visits = (self.genes, self.scores, self.failures), (self.offered, scores)
        if self.bees == "scout":
            _abandon(*sources, *visits)
            self.bees = "employed"
        else:
            exhausted = _select_greedily(*sources, self.visited, *visits, self.spec.limit or 0)
            later = "scout" if exhausted else "employed"
            self.bees = "onlooker" if self.bees == "employed" else later
        return self.bees == "employed"

    def immigrate(self, genes: Matrix, scores: Matrix) -> Indices:
        places = super().immigrate(genes, scores)
        self.failures[places] = 0
        return places


@step
def _fill_fitness(scores: Matrix, fitness: Vector) -> None:
    for i in range(len(scores)):
        f = scores[i, KEY]
        fitness[i] = 1 - f if f < 0 else 1 / (1 + f)


@step
def _search(words: Words, x: Matrix, visited: Indices, v: Matrix) -> None:
    """Change one variable in each row of `v`, which holds copies of the visited sources."""
    size, length = x.shape
    variables, others, phis = reserve(words, size), reserve(words, size), reserve(words, size)
    for bee in range(size):
        j, y = int(nth(variables, bee) * length), other_than(visited[bee], size, nth(others, bee))
        v[bee, j] = inside(v[bee, j] + (2 * nth(phis, bee) - 1) * (v[bee, j] - x[y, j]))


@step
def _select_greedily(
    x: Matrix,
    scores: Matrix,
    failures: Indices,
    visited: Indices,
    v: Matrix,
    found: Matrix,
    limit: int,
) -> int:
    """Says whether a source has now failed too often."""
    for bee, source in enumerate(visited):
        failures[source] = 0 if found[bee, KEY] < scores[source, KEY] else failures[source] + 1
        if found[bee, KEY] <= scores[source, KEY]:
            replace_row(x, scores, source, v[bee], found[bee])
    return int(failures.max() > limit)


@step
def _abandon(x: Matrix, scores: Matrix, failures: Indices, new: Matrix, found: Matrix) -> None:
    source = int(failures.argmax())
    replace_row(x, scores, source, new[0], found[0])
    failures[source] = 0
