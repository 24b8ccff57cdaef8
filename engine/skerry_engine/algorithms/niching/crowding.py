"""Niching by crowding: a child competes only with an individual that is like it.

- Deterministic crowding (Mahfoud, 1995). All individuals are paired at random. Children c1, c2 meet
  their parents p1, p2 in order if d(p1, c1) + d(p2, c2) ≤ d(p1, c2) + d(p2, c1), else crosswise,
  and replace them if better.
- Probabilistic crowding (Mengshoel and Goldberg, 1999). The child wins with the chance f(c) / (f(c)
  + f(p)). That needs a positive fitness, so here the better of two values wins with the share of
  the larger magnitude, and always if their signs differ or one is infeasible.
- Restricted tournament selection (Harik, 1995). A child meets the nearest of `window` random
  individuals. Here a whole generation is bred before any child is inserted.

The distance d is Euclidean, between points in the unit cube, so that no variable's unit matters.
"""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from skerry_engine.algorithms.base import Setting
from skerry_engine.algorithms.ga.breeding import Breeding
from skerry_engine.algorithms.niching.clusters import optima_among
from skerry_engine.algorithms.niching.spec import CrowdingSpec
from skerry_engine.core.arrays import Indices, Matrix, Vector, Words
from skerry_engine.core.coding import Coding
from skerry_engine.core.rows import replace_row
from skerry_engine.core.scores import INFEASIBLE, KEY
from skerry_engine.core.stream import draw, draw_below
from skerry_engine.jit.kernel import inline
from skerry_engine.jit.tape import step


class Crowding(Breeding[CrowdingSpec]):
    saved = ("parents",)

    def __init__(self, spec: CrowdingSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self.parents: Indices = np.empty(0, np.int64)
        self._numbers = numbers = Coding(setting.space)
        span = numbers.high - numbers.low + numbers.whole
        self._scales = np.divide(1.0, span, out=np.zeros_like(span), where=span > 1e-300)

    def vary(self) -> Matrix:
        size = self.spec.population
        self.parents = self.stream.permutation(size)[: size - size % 2]
        return self.mutated(self.crossed(self.parents))

    def select(self, scores: Matrix) -> bool:
        rule, window = self.spec.replacement, self.spec.window or 0
        positions = self._positions(self.genes), self._positions(self.offered), self._scales
        rivals = self.genes, self.scores, self.offered, scores
        if rule == "restricted_tournament":
            _hold_tournaments(self.stream.words, *rivals, *positions, window)
        else:
            match(*positions, self.parents)
            _compete(self.stream.words, *rivals, self.parents, int(rule == "probabilistic"))
        return True

    @classmethod
    def findings(cls, islands: Sequence[Self], evaluations: int) -> dict[str, Any]:
        members = [island.members() for island in islands if len(island.scores)]
        if not members:
            return {"optima": []}
        points, scores = (np.concatenate(part) for part in zip(*members, strict=True))
        problem, radius = islands[0].setting.problem, islands[0].spec.radius
        return {"optima": optima_among(problem, points, scores, radius)}

    def _positions(self, genes: Matrix) -> Matrix:
        points = self.coding.decode(genes)
        return points if self.setting.space.plain else self._numbers.encode(points)


@step
def match(points: Matrix, children: Matrix, scales: Vector, parents: Indices) -> None:
    """Swap the parents of each pair that meets crosswise. The first half mated with the second."""
    pairs = len(parents) // 2
    for pair in range(pairs):
        p1, p2 = points[parents[pair]], points[parents[pairs + pair]]
        c1, c2 = children[pair], children[pairs + pair]
        d11 = d22 = d12 = d21 = 0.0
        for j in range(scales.size):
            d11 += ((p1[j] - c1[j]) * scales[j]) ** 2
            d22 += ((p2[j] - c2[j]) * scales[j]) ** 2
            d12 += ((p1[j] - c2[j]) * scales[j]) ** 2
            d21 += ((p2[j] - c1[j]) * scales[j]) ** 2
        # On a line the two sums often tie, and rounding must not decide.
        if math.sqrt(d12) + math.sqrt(d21) < (math.sqrt(d11) + math.sqrt(d22)) * (1 - 1e-12):
            parents[pair], parents[pairs + pair] = parents[pairs + pair], parents[pair]


@inline
def _chance_of_worse(first: float, second: float) -> float:
    """That the worse of two wins: with values of 9 and 1, a tenth, whichever is worse."""
    if np.sign(first) != np.sign(second) or max(first, second) >= INFEASIBLE:
        return 0.0
    ratio = min(abs(first), abs(second)) / max(abs(first), abs(second)) if first else 1.0
    return ratio / (1 + ratio)


@step
def _compete(
    words: Words,
    genes: Matrix,
    scores: Matrix,
    children: Matrix,
    found: Matrix,
    rivals: Indices,
    by_chance: int,
) -> None:
    for child, rival in enumerate(rivals):
        # If equals won, the sizes of equally high niches would drift until one died out.
        wins = found[child, KEY] < scores[rival, KEY]
        if by_chance:
            wins ^= draw(words) < _chance_of_worse(found[child, KEY], scores[rival, KEY])
        if wins:
            replace_row(genes, scores, rival, children[child], found[child])


@step
def _hold_tournaments(
    words: Words,
    genes: Matrix,
    scores: Matrix,
    children: Matrix,
    found: Matrix,
    points: Matrix,
    child_points: Matrix,
    scales: Vector,
    window: int,
) -> None:
    size, shuffled = len(points), np.arange(len(points))
    for child in range(len(children)):
        nearest, shortest = 0, math.inf
        for turn in range(window):
            other = turn + draw_below(words, size - turn)
            shuffled[turn], shuffled[other] = shuffled[other], shuffled[turn]
            distance = 0.0
            for j in range(scales.size):
                distance += ((points[shuffled[turn], j] - child_points[child, j]) * scales[j]) ** 2
            if distance < shortest:
                nearest, shortest = shuffled[turn], distance
        if found[child, KEY] < scores[nearest, KEY]:
            replace_row(genes, scores, nearest, children[child], found[child])
            for j in range(scales.size):
                points[nearest, j] = child_points[child, j]
