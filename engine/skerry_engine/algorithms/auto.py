"""The default algorithm: a portfolio of solvers, or the one algorithm that suits the problem."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from skerry_engine.algorithms.base import Algorithm, Setting
from skerry_engine.arrays import Matrix
from skerry_engine.loading import load
from skerry_engine.outcomes import Outcomes
from skerry_engine.solvers.base import Portions
from skerry_engine.spec.algorithms.auto import AutoSpec
from skerry_engine.spec.algorithms.base import AlgorithmSpec


def build(spec: AutoSpec, setting: Setting) -> Algorithm[AutoSpec]:
    specialist = spec.specialist(setting.problem.outline, setting.budget, len(setting.starts))
    if specialist is not None:
        return Delegation(spec, setting, specialist)
    portfolio: Algorithm[AutoSpec] = load("algorithms.portfolio:Portfolio")(spec, setting)
    return portfolio


class Delegation(Algorithm[AutoSpec]):
    """Another algorithm does the work. Its rounds are offered `batch` candidates at a time."""

    saved = ("specialist", "portions", "points")

    def __init__(self, spec: AutoSpec, setting: Setting, specialist: AlgorithmSpec) -> None:
        super().__init__(spec, setting)
        self.specialist: Algorithm[Any] = load(specialist.implementation)(specialist, setting)
        self.portions = Portions()
        self.points: Matrix = np.empty((0, 0))

    def ask(self) -> Matrix:
        assert self.spec.batch is not None
        if not self.portions.size:
            self.points = self.specialist.ask()
            self.portions.size = len(self.points)
        return self.points[slice(*self.portions.next(self.spec.batch))]

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        answers = self.portions.gather(scores, outcomes)
        return answers is not None and self.specialist.tell(*answers)

    def members(self) -> tuple[Matrix, Matrix]:
        return self.specialist.members()

    @classmethod
    def findings(cls, islands: Sequence[Self], evaluations: int) -> dict[str, Any]:
        specialist = islands[0].specialist
        solvers = [{"type": specialist.spec.type, "evaluations": evaluations}]
        return specialist.findings([specialist], evaluations) | {"solvers": solvers}
