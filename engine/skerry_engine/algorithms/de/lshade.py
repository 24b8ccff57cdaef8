"""L-SHADE: success-history based differential evolution with linear population size reduction.

Source: Tanabe and Fukunaga, "Improving the Search Performance of SHADE Using Linear Population
Size Reduction" (2014), whose defaults it has. The deviations:

- A memory of CR that reaches 0 may rise again, where the paper fixes it at 0 for good.
- A beaten parent takes a random place in a full archive, as in the authors' code.
- Successes over infeasible parents all weigh the same, and outweigh the others.
- It starts again after the evaluations that it planned for, and in `auto` also once it converges.
"""

import math
from collections.abc import Hashable
from typing import ClassVar

import numpy as np

from skerry_engine.algorithms.base import Evolving, Setting
from skerry_engine.algorithms.continuous import largest_population
from skerry_engine.algorithms.de.spec import LshadeSpec
from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.arrays import Indices, Matrix, Vector, Words
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.outcomes import Outcomes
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


class LshadeSolver(Solver):
    name = "lshade"
    saved: ClassVar[tuple[str, ...]] = (
        *("genes", "scores", "trials", "memory_f", "memory_cr", "f", "cr"),
        *("archive", "counts"),
    )

    def __init__(self, context: Context, spec: LshadeSpec) -> None:
        super().__init__(context)
        self._spec = spec
        self.first_size = spec.population or 0
        self.horizon = context.budget or _EVALUATIONS_PER_VARIABLE * context.dimension
        """The evaluations over which the population shrinks: the paper's MAX_NFE."""
        self.genes = self.scores = self.trials = self.archive = np.empty((0, 0))
        self.memory_f = self.memory_cr = self.f = self.cr = np.empty(0)
        self.counts: Indices = np.zeros(3, np.int64)
        """The evaluations of this run, the next slot of the memory, and the archive's size."""
        self.stage = 0
        """Counts the times that the population may have shrunk or begun again."""
        self.ranking = ranking

    @property
    def evaluations(self) -> int:
        return self.counts.item(_EVALUATIONS)

    def begin(self) -> None:
        self.trials = self.stream.uniform(self.first_size, self.context.dimension)
        self.memory_f, self.memory_cr = np.full((2, self._spec.memory), 0.5)
        self.counts[:] = 0

    def ask(self) -> Matrix:
        if 0 < self.evaluations < self.horizon:
            self._make_trials()
        else:
            self.begin()
        return self.trials

    def adopt(self, moved: Matrix) -> None:
        self.trials[:] = moved

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        if not self.evaluations:
            self.genes, self.scores, self.stage = self.trials.copy(), scores.copy(), self.stage + 1
            self.archive = np.zeros((self._archive_room(), self.context.dimension))
            self.counts[_EVALUATIONS] = len(scores)
            return True
        rivals = self.genes, self.scores, self.trials, scores, self.f, self.cr
        history = self.memory_f, self.memory_cr, self.archive, self.counts
        if _select(self.stream.words, self._shrinks_at(), *rivals, *history):
            self._shrink()
        return True

    def _planned_size(self) -> int:
        """Linear population size reduction."""
        last, progress = self._spec.final_population, min(self.evaluations / self.horizon, 1.0)
        return round(self.first_size + (last - self.first_size) * progress)

    def _shrinks_at(self) -> int:
        """The count of evaluations at which the population next has to shrink."""
        size, loss = self._planned_size(), self.first_size - self._spec.final_population
        if self._in_batches(size) < len(self.genes):
            return 0
        return int(self.horizon * min((self.first_size - size + 0.5) / loss if loss else 1.0, 1.0))

    def _in_batches(self, size: int) -> int:
        return max(self.context.in_batches(size), self._spec.final_population)

    def _shrink(self) -> None:
        self.stage += 1
        if (size := self._in_batches(self._planned_size())) < len(self.genes):
            kept = ranking(self.scores)[:size]
            self.genes, self.scores = self.genes[kept], self.scores[kept]
            self.archive = self.archive[: self._archive_room()]
            self.counts[_ARCHIVED] = min(self.counts[_ARCHIVED], len(self.archive))

    def _archive_room(self) -> int:
        wanted = round(self._spec.archive * len(self.genes))
        return min(wanted, _MOST_ARCHIVED_GENES // self.context.dimension)

    def _make_trials(self) -> None:
        size = len(self.genes)
        if len(self.trials) != size or len(self.f) != size:
            self.trials, (self.f, self.cr) = np.empty(self.genes.shape), np.empty((2, size))
        leaders = self.ranking(self.scores)[: max(2, round(self._spec.elite * size))]
        history = self.memory_f, self.memory_cr, self.archive, self.counts
        chance = self.stream.words, self.stream.normal(size, 3)
        _vary(*chance, self.genes, leaders, *history, self.f, self.cr, self.trials)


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


class PortfolioLshade(LshadeSolver):
    """Plans each run for a part of the budget that is left: a larger one if it is `leading`."""

    saved = ("first_size", "horizon")

    def __init__(self, context: Context, *, leading: bool) -> None:
        super().__init__(context, LshadeSpec(final_population=max(context.batch, 6)))
        self._sizing = (0.6, 18, 50) if leading else (1 / 3, 6, 30)

    def begin(self) -> None:
        n, (part, per_variable, generations) = self.context.dimension, self._sizing
        self.horizon = int(min(max(self.context.left * part, 100), 4000 * n))
        affordable = min(self.horizon / generations, largest_population(n) / 4, 200)
        size = self.context.in_batches(min(max(per_variable * n, 30), affordable))
        self.first_size = max(size, self._spec.final_population)
        super().begin()

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        super().tell(scores, outcomes)
        # The keys are compared too, as genes of whole variables differ even for the same point.
        if np.ptp(self.scores[:, KEY]) == 0 or np.ptp(self.genes, axis=0).max() < 1e-13:
            self.counts[_EVALUATIONS] = 0
        return True


class Lshade(Evolving[LshadeSpec]):
    saved = ("solver",)

    coding: UnitCube

    def __init__(self, spec: LshadeSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self.coding = cube = UnitCube(setting.space)
        self.solver = LshadeSolver(Context(setting, cube, 1), spec)
        # Tapes need the compiled ranking. `auto` keeps NumPy's, and so compiles one kernel less.
        self.solver.ranking = lambda scores: best_positions(scores, len(scores))

    @property
    def phase(self) -> Hashable:
        solver = self.solver
        # Each size needs tapes of its own, which pay only if it lasts for some generations.
        sizes = solver.first_size - self.spec.final_population + 1
        lasts = solver.horizon / sizes > _WORTH_A_TAPE * len(self.genes)
        under_way = 0 < solver.evaluations < solver.horizon
        return solver.stage if under_way and lasts and self.coding.plain else None

    def initial_genes(self) -> Matrix:
        return self.with_starts(self.solver.ask())

    def vary(self) -> Matrix:
        # Migrants may have changed the population.
        self.solver.genes, self.solver.scores = self.genes, self.scores
        trials = self.solver.ask()
        if not self.solver.evaluations:
            trials[0] = self.genes[self.ranking()[0]]  # a new run keeps the best of the last
        return trials

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        self.solver.tell(scores, outcomes)
        self.genes, self.scores = self.solver.genes, self.solver.scores
        return True

    def emigrants(self, count: int) -> tuple[Matrix, Matrix]:
        """A population that has shrunk below `count` sends some individuals twice."""
        best = np.resize(self.ranking(), count)
        return self.genes[best], self.scores[best]

    def immigrate(self, genes: Matrix, scores: Matrix) -> Indices:
        room = len(self.genes) - 1
        return super().immigrate(genes[:room], scores[:room])
