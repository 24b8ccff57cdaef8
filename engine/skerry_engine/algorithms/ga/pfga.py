"""The parameter-free GA, PfGA (Sawai and Kizu, 1998).

A generation takes two random parents out of a local population, and makes two children. The first
case that holds decides who goes back:

1. Both children are at least as good as both parents: both, and the better parent.
2. Neither child is better than either parent: the better parent.
3. The better parent is at least as good as both children: it, and the better child.
4. Otherwise: the better child, and a new random individual.

A population of one is topped up with a random individual. Unlike the original, it varies real genes
by uniform crossover and random resetting, and drops its worst individual when it grows past
`largest_population`.
"""

from collections.abc import Hashable

import numpy as np

from skerry_engine.algorithms.base import Setting
from skerry_engine.algorithms.ga.breeding import Breeding
from skerry_engine.algorithms.ga.spec import PfgaSpec
from skerry_engine.core.arrays import Indices, Matrix
from skerry_engine.core.rows import overwrite, replace_row
from skerry_engine.core.scores import KEY, VALUE
from skerry_engine.core.state import State
from skerry_engine.jit.tape import step


class ParameterFree(Breeding[PfgaSpec]):
    saved = ("parents", "needs_random")

    def __init__(self, spec: PfgaSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self.parents: Indices = np.empty(0, np.int64)
        self.needs_random = False
        """Whether the generation ends with a new random individual."""
        most = max(spec.population, spec.largest_population) + 3
        self._room = np.empty((most, setting.space.dimension)), np.empty((most, VALUE + 1))
        """The population is the first rows of these."""

    @property
    def phase(self) -> Hashable:
        return (len(self.genes), self.needs_random) if self.in_steps else None

    def restore(self, state: State) -> None:
        super().restore(state)
        if len(self.scores):
            self.populate(self.genes, self.scores)

    def populate(self, genes: Matrix, scores: Matrix) -> None:
        self.genes, self.scores = (part[: len(genes)] for part in self._room)
        self.genes[:], self.scores[:] = genes, scores

    def vary(self) -> Matrix:
        if self.needs_random:
            return self.coding.random(self.stream, 1)
        self.parents = self.stream.permutation(len(self.genes))[:2]
        return self.mutated(self.crossed(self.parents))

    def select(self, scores: Matrix) -> bool:
        (genes, all_scores), size = self._room, len(self.genes)
        overwrite(genes[size : size + len(scores)], self.offered)
        overwrite(all_scores[size : size + len(scores)], scores)
        if self.needs_random:
            size, self.needs_random = size + 1, False
        else:
            most = self.spec.largest_population
            selected = _select_from_family(genes, all_scores, size, self.parents, most)
            size, self.needs_random = abs(selected), selected < 0
        self.genes, self.scores = genes[:size], all_scores[:size]
        return not self.needs_random


@step
def _select_from_family(
    genes: Matrix, scores: Matrix, size: int, parents: Indices, most: int
) -> int:
    """The children follow the population. Gives its new size, negated if it needs a newcomer."""
    keys, needs_random = scores[:, KEY], False
    p, c = int(keys[parents[1]] < keys[parents[0]]), int(keys[size + 1] < keys[size])
    better_parent, worse_parent = parents[p], parents[1 - p]
    better_child, worse_child = size + c, size + 1 - c
    if keys[worse_child] <= keys[better_parent]:
        leaving = worse_parent, -1, -1
    elif keys[worse_parent] <= keys[better_child]:
        leaving = worse_parent, worse_child, better_child
    elif keys[better_parent] <= keys[better_child]:
        leaving = worse_parent, worse_child, -1
    else:
        leaving, needs_random = (worse_parent, worse_child, better_parent), True
    staying = worst = 0
    for row in range(size + 2):
        if row not in leaving:
            replace_row(genes, scores, staying, genes[row], scores[row])
            worst = staying if keys[staying] > keys[worst] else worst
            staying += 1
    if staying > most:
        staying -= 1
        for row in range(worst, staying):
            replace_row(genes, scores, row, genes[row + 1], scores[row + 1])
    return -staying if needs_random or staying < 2 else staying
