"""What DE, PSO, TLBO and ABC share: a population in the unit cube, with greedy replacement.

All candidates of a round come from the population as it was when the round began, so that they can
be evaluated in parallel.
"""

from collections.abc import Hashable
from typing import ClassVar, TypeVar

from skerry_engine.algorithms.base import Evolving, Setting
from skerry_engine.algorithms.swarms.spec import SwarmSpec
from skerry_engine.core.arrays import Matrix
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.rows import replace_row
from skerry_engine.core.scores import KEY
from skerry_engine.jit.kernel import inline
from skerry_engine.jit.tape import step

_Spec = TypeVar("_Spec", bound=SwarmSpec)


class Swarm(Evolving[_Spec]):
    saved: ClassVar[tuple[str, ...]] = ("offered",)

    coding: UnitCube

    def __init__(self, spec: _Spec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self.coding = UnitCube(setting.space)
        self.shape = spec.population, self.coding.dimension

    @property
    def phase(self) -> Hashable:
        return 0 if self.coding.plain else None

    def initial_genes(self) -> Matrix:
        return self.with_starts(self.stream.uniform(*self.shape))

    def select(self, scores: Matrix) -> bool:
        """Each candidate replaces its parent if it is no worse."""
        _keep_winners(self.genes, self.scores, self.offered, scores)
        return True


@inline
def inside(gene: float) -> float:
    """Clips a gene to the unit cube."""
    return min(max(gene, 0.0), 1.0)


@inline
def other_than(own: int, size: int, u: float) -> int:
    """An individual other than `own`, chosen by the uniform number u."""
    other = int(u * (size - 1))
    return other + (other >= own)


@step
def _keep_winners(genes: Matrix, scores: Matrix, offered: Matrix, new_scores: Matrix) -> None:
    for i in range(len(genes)):
        if new_scores[i, KEY] <= scores[i, KEY]:
            replace_row(genes, scores, i, offered[i], new_scores[i])
