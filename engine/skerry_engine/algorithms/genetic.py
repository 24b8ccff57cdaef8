"""The genetic algorithm, composed of the operators that its spec names."""

from typing import Any, TypeVar

from skerry_engine.algorithms.base import Setting
from skerry_engine.algorithms.breeding import Breeding
from skerry_engine.arrays import Matrix
from skerry_engine.operators.base import Selection, Survival, build_operator
from skerry_engine.outcomes import Outcomes
from skerry_engine.spec.algorithms.breeding import GeneticSpec

_Spec = TypeVar("_Spec", bound=GeneticSpec)


class Genetic(Breeding[_Spec]):
    saved = ("selection", "survival")

    def __init__(self, spec: _Spec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self.selection: Selection[Any] = build_operator(spec.selection, self.coding, self.stream)
        self.survival: Survival[Any] = build_operator(spec.survival, self.coding, self.stream)

    def ask(self) -> Matrix:
        size = self.spec.population
        self.offered = (
            self.breed(self.survival.vacancies(size)) if len(self.scores) else self.founders(size)
        )
        return self.coding.decode(self.offered)

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        if len(self.scores):
            self.genes, self.scores = self.survival.survive(
                self.genes, self.scores, self.offered, scores
            )
        else:
            self.genes, self.scores = self.offered, scores
        self.selection.observe(self.scores)
        return True

    def breed(self, count: int) -> Matrix:
        pairs = -(-count // self.crossover.spec.children)
        children = self.crossed(self.selection.choose(self.scores, 2 * pairs))[:count]
        self.mutation.mutate(children)
        return children
