"""What the search remembers of its evaluations, in a size that does not grow with their number."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from skerry_engine.algorithms.bayesian.domain import Domain
from skerry_engine.algorithms.bayesian.steps import Steps
from skerry_engine.algorithms.multiobjective.nsga2 import best_rows
from skerry_engine.analysis.front import front_of
from skerry_engine.analysis.process import squared_distances
from skerry_engine.core.archive import digests
from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY, VALUE, feasible, valid
from skerry_engine.core.state import Stateful
from skerry_engine.spec.problem import Outline

MOST_MODELLED = 256
_FAVOURED, _SPREAD = 128, 96
"""When there are more, so many of the best stay, and so many that lie far apart."""
_MOST_CONSTRAINTS = 64
_MOST_SEEN = 10_000
_LARGEST_FRONT = 2_000
_MOST_SIFTED = 2_000
_WILD_GAP = 4
"""A wild value lies this many times as far above the best one as any ordinary value."""


@dataclass(frozen=True, slots=True)
class Evidence:
    """What one proposal goes by: evaluations, the best first, and the candidates under way."""

    genes: Matrix
    scores: Matrix
    constraints: Matrix
    equalities: Matrix
    under_way: Matrix
    count: int
    """How many evaluations the run has had in all."""
    noisy: bool
    tolerance: float
    steps: Steps

    def part(self, rows: Indices, under_way: Matrix) -> Self:
        return replace(
            self,
            genes=self.genes[rows],
            scores=self.scores[rows],
            constraints=self.constraints[rows],
            equalities=self.equalities[rows],
            under_way=under_way,
        )


class Observations(Stateful):
    saved = (
        *("points", "scores", "constraints", "equalities", "numbers", "count"),
        *("front_points", "front_scores", "noisy"),
    )

    def __init__(self, domain: Domain, outline: Outline) -> None:
        self._domain, self._several = domain, outline.objectives > 1
        self._tolerance, self.noisy = outline.tolerance, bool(outline.noisy)
        self.points: Matrix = np.empty((0, domain.space.dimension))
        """The best first."""
        self.scores: Matrix = np.empty((0, VALUE + outline.objectives))
        self.constraints: Matrix = np.empty((0, 0))
        self.equalities: Matrix = np.empty((0, outline.equalities))
        self.numbers: Indices = np.empty(0, np.int64)
        """In the order of their arrival."""
        self.count = 0
        self.front_points, self.front_scores = self.points, self.scores

    def evidence(self, under_way: list[Vector]) -> Evidence:
        genes = self._domain.scales.encode(np.vstack((self.points, *under_way)))
        count = len(self.points)
        scores, steps = self.scores, self._domain.steps
        return Evidence(
            genes[:count],
            _wild_as_failed(genes[:count], scores) if steps.wild_values else scores,
            self.constraints,
            self.equalities,
            genes[count:],
            self.count,
            self.noisy,
            self._tolerance,
            steps,
        )

    def add(self, points: Matrix, scores: Matrix, outcomes: Outcomes) -> None:
        rows = np.arange(len(points))
        front = front_of(scores) if self._several else rows
        if self._several:
            self._extend_front(points[front], scores[front])
        if len(points) > _MOST_SIFTED:
            best = front[best_rows(scores[front], _FAVOURED)]
            rows = np.union1d(best, rows[:: len(points) // _MOST_SIFTED])
        constraints = _merged_constraints(outcomes, rows)
        if len(self.points):
            constraints = np.vstack((self.constraints, constraints))
        numbers = np.append(self.numbers, self.count + rows)
        self.count += len(points)
        points = np.vstack((self.points, points[rows]))
        scores = np.vstack((self.scores, scores[rows]))
        kept = best_rows(scores, len(scores))
        if len(kept) > MOST_MODELLED:
            kept = kept[self._thinned(points[kept], numbers[kept])]
        self.points, self.scores = points[kept], scores[kept]
        self.constraints, self.numbers = constraints[kept], numbers[kept]
        given = np.empty((len(outcomes), 0)) if outcomes.equalities is None else outcomes.equalities
        self.equalities = np.vstack((self.equalities, given[rows]))[kept]

    def _thinned(self, points: Matrix, numbers: Indices) -> Indices:
        """The favoured points, and then, one by one, the farthest from all that are chosen."""
        inputs = self._domain.inputs(self._domain.scales.encode(points))
        chosen = np.arange(len(points)) < _FAVOURED
        if self.noisy:
            # The best values would be the luckiest ones, and the model would believe in that luck.
            chosen = numbers >= np.sort(numbers)[-_FAVOURED]
        room = squared_distances(inputs, inputs[chosen]).min(axis=1)
        arrival = numbers.argsort()
        for _ in range(_SPREAD):
            farthest = arrival[np.where(chosen, -1.0, room)[arrival].argmax()]
            chosen[farthest] = True
            room = np.minimum(room, ((inputs - inputs[farthest]) ** 2).sum(axis=1))
        return np.flatnonzero(chosen)

    def _extend_front(self, points: Matrix, scores: Matrix) -> None:
        points = np.vstack((self.front_points, points))
        scores = np.vstack((self.front_scores, scores))
        front = front_of(scores)
        if len(front) > _LARGEST_FRONT:
            front = front[best_rows(scores[front], _LARGEST_FRONT)]
        self.front_points, self.front_scores = points[front], scores[front]


def _wild_as_failed(genes: Matrix, scores: Matrix) -> Matrix:
    """Values that blow up, by chance or beyond a cliff, would drag a model with them.

    They lie above a gap in the worse half of the values. A steep function may have such a gap too,
    but not with some points above it nearer to the best one than most of those below. The leading
    row is never wild: where only points above a cliff are feasible, those below it are.
    """
    rows, tamed = np.flatnonzero(valid(scores)), scores.copy()
    for values in scores[rows, VALUE:].T if len(rows) else ():
        if _is_cliff(values, met := feasible(scores[rows])):
            tamed[rows[~met], KEY] = np.inf
        order = rows[values.argsort(kind="stable")]
        excess = np.sort(values / 2 - values.min() / 2)
        distances = np.linalg.norm(genes[order] - genes[order[0]], axis=1)
        leaps = (excess[1:] / _WILD_GAP > excess[:-1]) & (excess[:-1] > 0)
        for gap in np.flatnonzero(leaps) + 1:
            amid = distances[gap:].min() < np.median(distances[:gap])
            if gap >= len(rows) / 2 and amid and 0 in order[:gap]:
                tamed[order[gap:], KEY] = np.inf
                break
    return tamed


def _is_cliff(values: Vector, upper: Mask) -> bool:
    """Whether these rows lie far above all others, for how much the values vary on either side."""
    sides = [values[side] / (4 * _WILD_GAP) for side in (upper, ~upper)]  # so that none overflows
    if min(map(len, sides)) < 3:
        return False
    return bool(sides[0].min() - sides[1].max() > _WILD_GAP * sum(map(np.ptp, sides)))


def _merged_constraints(outcomes: Outcomes, rows: Indices) -> Matrix:
    """Of very many constraints, neighbours in the list count as one: the largest of them."""
    if outcomes.constraints is None:
        return np.empty((len(rows), 0))
    constraints = np.nan_to_num(outcomes.constraints[rows])
    if (count := constraints.shape[1]) > _MOST_CONSTRAINTS:
        firsts = np.arange(_MOST_CONSTRAINTS) * count // _MOST_CONSTRAINTS
        constraints = np.maximum.reduceat(constraints, firsts, axis=1)
    return constraints


class Seen(Stateful):
    """The latest points that were proposed or recalled. The run's archive answers older ones."""

    saved = ("keys",)

    def __init__(self) -> None:
        self.keys: Indices = np.empty(0, np.int64)

    def add(self, points: Matrix) -> None:
        self.keys = np.append(self.keys, _keys(points[-_MOST_SEEN:]))[-_MOST_SEEN:]

    def first_new(self, points: Matrix) -> Vector | None:
        for some in (points[:4], points[4:]):
            if len(new := some[~np.isin(_keys(some), self.keys, kind="sort")]):
                first: Vector = new[0].copy()
                return first
        return None


def _keys(points: Matrix) -> Indices:
    return np.frombuffer(b"".join(digest[:8] for digest in digests(points)), "<i8")
