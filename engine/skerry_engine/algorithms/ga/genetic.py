"""The genetic algorithm, composed of the operators that its spec names."""

from typing import Any, ClassVar, TypeVar

from skerry_engine.algorithms.base import Setting
from skerry_engine.algorithms.ga.breeding import Breeding
from skerry_engine.algorithms.ga.breeding_spec import GeneticSpec
from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.rows import taken
from skerry_engine.core.scores import ranking
from skerry_engine.jit.tape import step
from skerry_engine.operators.base import Selection, Survival, build_operator
from skerry_engine.operators.mutation.counted import Counted

_Spec = TypeVar("_Spec", bound=GeneticSpec)


class Genetic(Breeding[_Spec]):
    saved: ClassVar[tuple[str, ...]] = ("selection", "survival", "unchanged")

    def __init__(self, spec: _Spec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self.selection: Selection[Any] = build_operator(spec.selection, self.coding, self.stream)
        self.survival: Survival[Any] = build_operator(spec.survival, self.coding, self.stream)
        self.child_count = self.survival.child_count(spec.population)
        self.unchanged: Indices | None = None
        """If mutation reaches the survivors too: their positions, the unchanged ones first."""
        self._mutates_survivors = False
        if isinstance(self.mutation, Counted):
            self.mutation.population = spec.population
            self._mutates_survivors = self.child_count < spec.population

    def ask(self) -> Matrix:
        if not (self._mutates_survivors and len(self.scores)):
            return super().ask()
        self.unchanged = self.survival.eligible(self.scores)
        children = self.mated(self.selection, self.scores, self.child_count)
        self.offered = taken(self.genes, self.unchanged, children)
        self.mutation.mutate(self.offered[1:])
        new = _sort_out(self.offered, self.genes, self.unchanged)
        return self.coding.decode(self.offered)[: new or None]

    def vary(self) -> Matrix:
        return self.breed(self.child_count)

    def select(self, scores: Matrix) -> bool:
        if self.unchanged is None:
            self.renew(*self.survival.survive(self.genes, self.scores, self.offered, scores))
        else:
            staying = self.unchanged[: len(self.genes) - len(scores)]
            genes = taken(self.genes, staying, self.offered[: len(scores)])
            self.renew(genes, taken(self.scores, staying, scores))
        self.selection.observe(self.scores)
        return True

    def populate(self, genes: Matrix, scores: Matrix) -> None:
        """Of an oversampled first population, only the best stay."""
        size = self.spec.population
        best = ranking(scores)[:size] if len(scores) > size else slice(None)
        super().populate(genes[best], scores[best])
        self.selection.observe(self.scores)

    def propose(self, ticket: int) -> Vector:
        return self.proposal(ticket, self.breed(1)) if len(self.scores) else super().propose(ticket)

    def observe(self, ticket: int, point: Vector, scores: Matrix, outcomes: Outcomes) -> bool:
        if len(self.scores):
            child = self.genes_of(ticket)
            self.genes, self.scores = self.survival.survive(self.genes, self.scores, child, scores)
            if ticket % len(self.genes) == 0:
                self.selection.observe(self.scores)
        return super().observe(ticket, point, scores, outcomes)

    def breed(self, count: int) -> Matrix:
        return self.mutated(self.mated(self.selection, self.scores, count))


@step
def _sort_out(everyone: Matrix, genes: Matrix, survivors: Indices) -> int:
    """Move the new rows of `everyone` to its start, and count them.

    The `survivors` that mutation has missed move to the start of their list.
    """
    unchanged = 0
    for i in range(len(everyone)):
        new = i >= survivors.size
        for j in range(0 if new else genes.shape[1]):
            new |= everyone[i, j] != genes[survivors[i], j]
        for j in range(genes.shape[1] if new else 0):
            everyone[i - unchanged, j] = everyone[i, j]
        if not new:
            survivors[unchanged] = survivors[i]
            unchanged += 1
    return len(everyone) - unchanged
