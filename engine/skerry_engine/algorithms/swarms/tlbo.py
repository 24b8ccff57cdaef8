"""Teaching-learning-based optimization, TLBO (Rao, Savsani and Vakharia, 2011).

A generation has two phases, each followed by greedy replacement:

    teacher phase:  x + r(best − T_F·mean),  with the teaching factor T_F 1 or 2
    learner phase:  x + r(x − y) if x is better than a random peer y, else x + r(y − x)

r is uniform in [0, 1) for each variable, and T_F is drawn for each learner. Duplicates are not
removed, so a generation costs exactly twice the population.
"""

from collections.abc import Hashable

import numpy as np

from skerry_engine.algorithms.base import Setting
from skerry_engine.algorithms.swarms.spec import TlboSpec
from skerry_engine.algorithms.swarms.swarm import Swarm, inside, other_than
from skerry_engine.core.arrays import Matrix, Vector, Words
from skerry_engine.core.rows import best_row
from skerry_engine.core.scores import KEY
from skerry_engine.core.stream import nth, nth_coarse, reserve
from skerry_engine.jit.tape import step


class TeachingLearning(Swarm[TlboSpec]):
    saved = ("teaching",)

    def __init__(self, spec: TlboSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self.teaching = True
        """True in the teacher phase, False in the learner phase."""

    @property
    def phase(self) -> Hashable:
        return self.teaching if self.coding.plain else None

    def vary(self) -> Matrix:
        moved = np.empty(self.shape)
        if self.teaching:
            teacher = best_row(self.genes, self.scores)[0]
            _teach(self.stream.words, self.genes, teacher, self.coding.origin, moved)
        else:
            _learn_from_peers(self.stream.words, self.genes, self.scores, moved)
        return moved

    def select(self, scores: Matrix) -> bool:
        super().select(scores)
        self.teaching = not self.teaching
        return self.teaching


@step
def _teach(words: Words, x: Matrix, best: Vector, origin: Vector, moved: Matrix) -> None:
    """With T_F = 2 the step depends on the origin, so it is measured from the variables' own 0."""
    size, length = x.shape
    factors, r, mean = reserve(words, size), reserve(words, x.size), np.zeros(length)
    for i in range(size):
        for j in range(length):
            mean[j] += x[i, j]
    for j in range(length):
        mean[j] = mean[j] / size - origin[j]
    for i in range(size):
        t_f = 1.0 if nth(factors, i) < 0.5 else 2.0
        for j in range(length):
            direction = best[j] - origin[j] - t_f * mean[j]
            moved[i, j] = inside(x[i, j] + nth_coarse(r, i * length + j) * direction)


@step
def _learn_from_peers(words: Words, x: Matrix, scores: Matrix, moved: Matrix) -> None:
    size, length = x.shape
    peers, r = reserve(words, size), reserve(words, x.size)
    for i in range(size):
        peer = other_than(i, size, nth(peers, i))
        away = 1.0 if scores[i, KEY] < scores[peer, KEY] else -1.0
        for j in range(length):
            direction = away * (x[i, j] - x[peer, j])
            moved[i, j] = inside(x[i, j] + nth_coarse(r, i * length + j) * direction)
