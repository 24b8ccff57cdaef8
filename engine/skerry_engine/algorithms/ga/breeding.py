"""What all GAs share: a coding, and children by crossover and mutation."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any, ClassVar, TypeVar

from skerry_engine.algorithms.base import Evolving, Setting
from skerry_engine.algorithms.ga.breeding_spec import BreedingSpec
from skerry_engine.core.arrays import Indices, Matrix
from skerry_engine.core.coding import BitCoding, Coding
from skerry_engine.core.rows import overwrite, taken
from skerry_engine.operators.base import Crossover, Mutation, Operator, Selection, build_operator

_Spec = TypeVar("_Spec", bound=BreedingSpec)


class Breeding(Evolving[_Spec]):
    saved: ClassVar[tuple[str, ...]] = ("offered", "crossover", "mutation")

    coding: Coding

    def __init__(self, spec: _Spec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self.coding = _coding(spec, setting)
        self.crossover: Crossover[Any] = build_operator(spec.crossover, self.coding, self.stream)
        self.mutation: Mutation[Any] = build_operator(spec.mutation, self.coding, self.stream)

    @cached_property
    def in_steps(self) -> bool:
        return all(part.in_steps for part in vars(self).values() if isinstance(part, Operator))

    @property
    def phase(self) -> Hashable:
        return 0 if self.in_steps else None

    def initial_genes(self) -> Matrix:
        count = self.spec.population * getattr(self.spec, "oversampling", 1)
        return self.with_starts(self.coding.random(self.stream, count))

    def renew(self, genes: Matrix, scores: Matrix) -> None:
        overwrite(self.genes, genes)
        overwrite(self.scores, scores)

    def mated(self, selection: Selection[Any], scores: Matrix, count: int) -> Matrix:
        """`count` children, not yet mutated, of parents that are selected by these scores."""
        pairs = -(-count // self.crossover.spec.children)
        return self.crossed(selection.choose(scores, 2 * pairs))[:count]

    def mutated(self, genes: Matrix) -> Matrix:
        self.mutation.mutate(genes)
        return genes

    def crossed(self, parents: Indices) -> Matrix:
        """The first half of the parents mate with the second. A child has its parent's row."""
        children, pairs = taken(self.genes, parents), len(parents) // 2
        self.crossover.cross(children[:pairs], children[pairs:])
        return children


def _coding(spec: BreedingSpec, setting: Setting) -> Coding:
    if spec.coding == "real":
        return Coding(setting.space, keep_permutations=spec.keeps_permutations)
    bits = spec.bits
    if isinstance(bits, list) and setting.columns is not None:
        bits = [bits[column] for column in setting.columns]
    return BitCoding(setting.space, bits, gray=spec.coding == "gray")
