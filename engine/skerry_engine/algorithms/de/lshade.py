"""L-SHADE: success-history based differential evolution with linear population size reduction.

Source: Tanabe and Fukunaga, "Improving the Search Performance of SHADE Using Linear Population
Size Reduction" (2014), whose defaults it has. The deviations:

- A memory of CR that reaches 0 may rise again, where the paper fixes it at 0 for good.
- A beaten parent takes a random place in a full archive, as in the authors' code.
- Successes over infeasible parents all weigh the same, and outweigh the others.
- It starts again after the evaluations that it planned for.
"""

import math
from collections.abc import Hashable

import numpy as np

from skerry_engine.algorithms.base import Evolving, Setting
from skerry_engine.algorithms.de.spec import LshadeSpec
from skerry_engine.core.arrays import Indices, Matrix, Vector, Words
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.rows import best_positions, replace_row
from skerry_engine.core.scores import INFEASIBLE, KEY, ranking
from skerry_engine.core.stream import draw, draw_below, nth_coarse, reserve
from skerry_engine.jit.tape import step

_EVALUATIONS_PER_VARIABLE = 10_000
"""What it plans for where the run has no budget of evaluations."""
_MOST_ARCHIVED_GENES = 20_000_000
_WORTH_A_TAPE = 6
_SHRINK = 2.0**-32
"""A factor on the gains, so that their sum cannot overflow."""
_EVALUATIONS, _SLOT, _ARCHIVED = range(3)


class Lshade(Evolving[LshadeSpec]):
    saved = ("offered", "memory_f", "memory_cr", "f", "cr", "archive", "counts")

    coding: UnitCube

    def __init__(self, spec: LshadeSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self.coding, self._first_size = UnitCube(setting.space), spec.population or 0
        self._horizon = setting.budget or _EVALUATIONS_PER_VARIABLE * self.coding.dimension
        """The evaluations over which the population shrinks: the paper's MAX_NFE."""
        self.archive: Matrix = np.empty((0, 0))
        self.memory_f = self.memory_cr = self.f = self.cr = np.empty(0)
        self.counts: Indices = np.zeros(3, np.int64)
        """The evaluations of this run, the next slot of the memory, and the archive's size."""
        self.stage = 0
        """Counts the times that the population may have shrunk or begun again."""

    @property
    def phase(self) -> Hashable:
        # Each size needs tapes of its own, which pay only if it lasts for some generations.
        sizes = self._first_size - self.spec.final_population + 1
        lasts = self._horizon / sizes > _WORTH_A_TAPE * len(self.genes)
        return self.stage if self._under_way and lasts and self.coding.plain else None

    def initial_genes(self) -> Matrix:
        return self.with_starts(self.stream.uniform(self._first_size, self.coding.dimension))

    def populate(self, genes: Matrix, scores: Matrix) -> None:
        self.genes, self.scores, self.stage = genes, scores.copy(), self.stage + 1
        self.memory_f, self.memory_cr = np.full((2, self.spec.memory), 0.5)
        self.archive = np.zeros((self._archive_room(), self.coding.dimension))
        self.counts[:] = len(scores), 0, 0

    def vary(self) -> Matrix:
        size, trials = len(self.genes), self.offered
        if not self._under_way:
            self.counts[_EVALUATIONS] = 0
            trials = self.stream.uniform(self._first_size, self.coding.dimension)
            trials[0] = self.genes[self.ranking()[0]]  # a new run keeps the best of the last
            return trials
        if len(trials) != size or len(self.f) != size:
            trials, (self.f, self.cr) = np.empty(self.genes.shape), np.empty((2, size))
        leaders = best_positions(self.scores, size)[: max(2, round(self.spec.elite * size))]
        history = self.memory_f, self.memory_cr, self.archive, self.counts
        words, normals = self.stream.words, self.stream.normal(size, 3)
        _vary(words, normals, self.genes, leaders, *history, self.f, self.cr, trials)
        return trials

    def select(self, scores: Matrix) -> bool:
        rivals = self.genes, self.scores, self.offered, scores, self.f, self.cr
        history = self.memory_f, self.memory_cr, self.archive, self.counts
        if not self.counts[_EVALUATIONS]:
            self.populate(self.offered.copy(), scores)
        elif _select(self.stream.words, self._shrinks_at(), *rivals, *history):
            self._shrink()
        return True

    def emigrants(self, count: int) -> tuple[Matrix, Matrix]:
        """A population that has shrunk below `count` sends some individuals twice."""
        best = np.resize(self.ranking(), count)
        return self.genes[best], self.scores[best]

    def immigrate(self, genes: Matrix, scores: Matrix) -> Indices:
        room = len(self.genes) - 1
        return super().immigrate(genes[:room], scores[:room])

    @property
    def _under_way(self) -> bool:
        return bool(0 < self.counts.item(_EVALUATIONS) < self._horizon)

    def _planned_size(self) -> int:
        """Linear population size reduction."""
        progress: float = min(self.counts.item(_EVALUATIONS) / self._horizon, 1.0)
        return round(self._first_size - self._loss * progress)

    @property
    def _loss(self) -> int:
        return self._first_size - self.spec.final_population

    def _shrinks_at(self) -> int:
        """The count of evaluations at which the population next has to shrink."""
        if (size := self._planned_size()) < len(self.genes):
            return 0
        share = (self._first_size - size + 0.5) / self._loss if self._loss else 1.0
        return int(self._horizon * min(share, 1.0))

    def _shrink(self) -> None:
        self.stage += 1
        if (size := self._planned_size()) < len(self.genes):
            kept = ranking(self.scores)[:size]
            self.genes, self.scores = self.genes[kept], self.scores[kept]
            self.archive = self.archive[: self._archive_room()]
            self.counts[_ARCHIVED] = min(self.counts[_ARCHIVED], len(self.archive))

    def _archive_room(self) -> int:
        wanted = round(self.spec.archive * len(self.genes))
        return min(wanted, _MOST_ARCHIVED_GENES // self.coding.dimension)


@step
def _vary(
    words: Words,
    normals: Matrix,
    x: Matrix,
    leaders: Indices,
    memory_f: Vector,
    memory_cr: Vector,
    archive: Matrix,
    counts: Indices,
    f: Vector,
    cr: Vector,
    trials: Matrix,
) -> None:
    """Draw each individual's F and CR, then mutate by current-to-pbest/1 and cross binomially."""
    size, length = x.shape
    for i in range(size):
        slot = draw_below(words, memory_f.size)
        # The ratio of two normal numbers has Cauchy's distribution, and is quicker than a tangent.
        weight = memory_f[slot] + 0.1 * normals[i, 0] / normals[i, 1]
        while not weight > 0.0:
            weight = memory_f[slot] + 0.1 * math.tan(math.pi * (draw(words) - 0.5))
        f[i] = weight = 1.0 if weight > 1.0 else weight
        rate = memory_cr[slot] + 0.1 * normals[i, 2]
        cr[i] = 0.0 if rate < 0.0 else 1.0 if rate > 1.0 else rate
        best, r1 = leaders[draw_below(words, leaders.size)], draw_below(words, size - 1)
        r2 = draw_below(words, size + counts[_ARCHIVED] - 2)
        # These shifts make the individual, r1 and r2 all differ.
        r1 += r1 >= i
        r2 += (r2 >= i) | (r2 >= r1)
        r2 += (r2 >= i) & (r2 >= r1)
        x_r2 = x[r2] if r2 < size else archive[r2 - size]
        j_rand, coins = draw_below(words, length), reserve(words, length)
        for j in range(length):
            own = x[i, j]
            mutant = own + weight * (x[best, j] - own + x[r1, j] - x_r2[j])
            # A gene past a bound goes halfway from its parent to that bound.
            mutant = own / 2 if mutant < 0.0 else (own + 1) / 2 if mutant > 1.0 else mutant
            trials[i, j] = mutant if (nth_coarse(coins, j) < rate) | (j == j_rand) else own


@step
def _select(
    words: Words,
    due: int,
    x: Matrix,
    scores: Matrix,
    trials: Matrix,
    new: Matrix,
    f: Vector,
    cr: Vector,
    memory_f: Vector,
    memory_cr: Vector,
    archive: Matrix,
    counts: Indices,
) -> int:
    """Select, and remember the weighted Lehmer means of the successful F and CR.

    Gives 1 once the evaluations have reached `due`.
    """
    filled, slot = counts[_ARCHIVED], counts[_SLOT]
    sum_f = squares_f = sum_cr = squares_cr = 0.0
    for i in range(len(x)):
        before, after = scores[i, KEY], new[i, KEY]
        if after < before:
            # Keys of infeasible candidates give an order, but no distances.
            weight = (
                before * _SHRINK - after * _SHRINK if before < INFEASIBLE else INFEASIBLE * _SHRINK
            )
            own_f, own_cr = f[i], cr[i]
            sum_f, squares_f = sum_f + weight * own_f, squares_f + weight * own_f * own_f
            sum_cr, squares_cr = sum_cr + weight * own_cr, squares_cr + weight * own_cr * own_cr
            if len(archive):
                place = filled if filled < len(archive) else draw_below(words, filled)
                filled += place == filled
                for j in range(x.shape[1]):
                    archive[place, j] = x[i, j]
        if after <= before:
            replace_row(x, scores, i, trials[i], new[i])
    if sum_f:
        memory_f[slot], memory_cr[slot] = squares_f / sum_f, squares_cr / sum_cr if sum_cr else 0.0
        counts[_SLOT] = slot + 1 if slot + 1 < memory_f.size else 0
    counts[_ARCHIVED] = filled
    counts[_EVALUATIONS] += len(x)
    return 1 if counts[_EVALUATIONS] >= due else 0
