"""What the GAs for fronts share: parents and children compete together, front by front.

They are split into Pareto fronts by non-dominated sorting, and the best fronts survive. Infeasible
individuals follow in order of violation (constrained domination). The algorithms differ in whom
they keep of the last front, which does not fit whole.
"""

from collections.abc import Callable, Hashable
from typing import ClassVar, TypeAlias, TypeVar

import numpy as np

from skerry_engine.algorithms.base import Setting
from skerry_engine.algorithms.equalities.restoration import restoration_for
from skerry_engine.algorithms.ga.breeding import Breeding
from skerry_engine.algorithms.multiobjective.spec import FrontSpec
from skerry_engine.analysis.front import pareto_ranks
from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.rows import joined, taken
from skerry_engine.core.scores import INFEASIBLE, KEY, VALUE, feasible, ranking, valid
from skerry_engine.operators.selection.tournament import Tournament
from skerry_engine.problems.formula.comparisons import movable_columns
from skerry_engine.spec.operator import SELECTIONS

_Spec = TypeVar("_Spec", bound=FrontSpec)
Choose: TypeAlias = Callable[[list[Matrix], int], Indices]
"""From the values of the fronts so far, the positions in the last of up to so many survivors."""


class FrontGa(Breeding[_Spec]):
    """The population is kept in order, the best front first."""

    saved: ClassVar[tuple[str, ...]] = ("restoration",)

    def __init__(self, spec: _Spec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self.tournament = Tournament(SELECTIONS.parse("tournament"), self.coding, self.stream)  # type: ignore[arg-type]
        movable = movable_columns(setting.space) & (spec.coding == "real")
        bounds, outline = (self.coding.low, self.coding.high), setting.problem.outline
        self.restoration = restoration_for(outline, *bounds, movable)
        self.uses_blas = self.restoration is not None

    @property
    def phase(self) -> Hashable:
        return None

    def survivors(self, scores: Matrix) -> Indices:
        raise NotImplementedError

    def children(self, count: int) -> Matrix:
        """Feasible parents are equally likely, and win against infeasible ones."""
        return self.mutated(self.mated(self.tournament, self.scores, count))

    def ask(self) -> Matrix:
        self.offered = self.brood(0, self.spec.population)
        return self.coding.decode(self.offered)

    def brood(self, number: int, count: int) -> Matrix:
        genes = self.children(count) if len(self.scores) else self.initial_genes()
        return self.restoration.offer(number, genes) if self.restoration else genes

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        self.hear(0, scores, outcomes)
        (self.immigrate if len(self.scores) else self.populate)(self.offered, scores)
        return True

    def populate(self, genes: Matrix, scores: Matrix) -> None:
        kept = self.survivors(scores)
        self.genes, self.scores = genes[kept], scores[kept]

    def propose(self, ticket: int) -> Vector:
        if not len(self.scores):
            return super().propose(ticket)
        return self.proposal(ticket, self.brood(ticket, 1))

    def observe(self, ticket: int, point: Vector, scores: Matrix, outcomes: Outcomes) -> bool:
        if len(self.scores):
            self.hear(ticket, scores, outcomes)
            self.immigrate(self.genes_of(ticket), scores)
        return super().observe(ticket, point, scores, outcomes)

    def hear(self, number: int, scores: Matrix, outcomes: Outcomes) -> None:
        """Only a child that could enter the population is corrected towards the equalities."""
        if self.restoration:
            wanted, front = valid(scores), self.scores[:, VALUE:]
            if len(front) and feasible(self.scores).all():
                wanted &= [not (front <= row).all(axis=1).any() for row in scores[:, VALUE:]]
            self.restoration.hear(number, outcomes, wanted)

    def ranking(self) -> Indices:
        return np.arange(len(self.scores))

    def immigrate(self, genes: Matrix, scores: Matrix) -> Indices:
        # The last individuals may be Pareto-optimal too, so migrants compete as children do.
        kept = self.survivors(scores := joined(self.scores, scores))
        self.renew(taken(joined(self.genes, genes), kept), taken(scores, kept))
        return np.empty(0, np.int64)


def front_by_front(scores: Matrix, count: int, choose: Choose) -> Indices:
    """The best `count`: by Pareto rank, then as `choose` has it; infeasible ones by violation."""
    order = ranking(ranks := pareto_ranks(scores))
    keys, start = ranks[order, KEY], 0
    fronts: list[Matrix] = []
    while start < min(count, len(order)) and keys[start] < INFEASIBLE:
        front = order[start : keys.searchsorted(keys[start], "right")]
        fronts.append(scores[front, VALUE:])
        chosen = front[choose(fronts, count - start)]
        front[: len(chosen)], start = chosen, start + len(chosen)
    return order[:count]
