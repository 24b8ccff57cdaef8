"""`cooperative`: the co-evolution of `cooperation.py` by itself, with a step for a generation."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from skerry_engine.algorithms.base import Algorithm, Setting
from skerry_engine.algorithms.coevolution.cooperation import Cooperation
from skerry_engine.algorithms.coevolution.spec import CooperativeSpec, named_groups
from skerry_engine.algorithms.solver import Context
from skerry_engine.core.arrays import Matrix
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import ranking

_OPENING = 16
_MEMBERS = 10
_CACHED_ROWS = 32
"""Decoding a wide round in small pieces keeps them in the processor's cache."""


class Cooperative(Algorithm[CooperativeSpec]):
    uses_blas = True
    saved = ("context", "solver", "offered", "points", "scores")

    def __init__(self, spec: CooperativeSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        assert spec.batch is not None
        cube, groups = UnitCube(setting.space), None
        if spec.groups != "auto":
            given = named_groups(spec.groups, setting.space)
            groups = [np.flatnonzero(np.isin(cube.columns, columns)) for columns in given]
            groups = [axes for axes in groups if len(axes)]
        self.context = Context(setting, cube, spec.batch)
        self.solver = Cooperation(self.context, spec.batch, groups)
        self.offered = self.points = self.scores = np.empty((0, 0))

    @np.errstate(all="ignore")
    def ask(self) -> Matrix:
        if self.context.best_key == math.inf:
            self.offered = self._samples()
            return self.offered
        candidates, decode = self.solver.ask(), self.context.cube.decode
        self.offered = points = np.empty((len(candidates), self.setting.space.dimension))
        for row in range(0, len(points), _CACHED_ROWS):
            points[row : row + _CACHED_ROWS] = decode(candidates[row : row + _CACHED_ROWS])
        return points

    @np.errstate(all="ignore")
    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        context, best = self.context, ranking(scores)[:_MEMBERS]
        points, self.offered = self.offered[best], np.empty((0, 0))
        context.spent += len(scores) - len(self.recalled)
        self._admit(points, scores[best], anew=not self.solver.heard)
        if context.best_key < math.inf:
            return self.solver.tell(scores, outcomes)
        context.note(context.cube.encode(points)[0], scores[best[0]])
        return True

    def members(self) -> tuple[Matrix, Matrix]:
        """The best candidates of the last step."""
        return self.points, self.scores

    @classmethod
    def findings(cls, islands: Sequence[Self], evaluations: int) -> dict[str, Any]:
        return islands[0].solver.findings()

    def _admit(self, points: Matrix, scores: Matrix, *, anew: bool) -> None:
        if not anew:
            points, scores = np.vstack((self.points, points)), np.vstack((self.scores, scores))
        best = ranking(scores)[:_MEMBERS]
        self.points, self.scores = points[best], scores[best]

    def _samples(self) -> Matrix:
        """At any distance from the centre: values are often extreme in the corners."""
        if len(self.setting.starts) and not len(self.scores):
            return self.setting.starts
        offsets = self.stream.uniform(_OPENING, self.context.dimension) - 0.5
        return self.context.cube.decode(0.5 + offsets * np.linspace(0.25, 1, _OPENING)[:, None])
