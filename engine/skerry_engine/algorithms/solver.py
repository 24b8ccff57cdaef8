"""What a solver is, and what the solvers of one portfolio share."""

import math
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from skerry_engine.algorithms.base import AskAndTell, Setting
from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.scores import KEY
from skerry_engine.core.state import Stateful

_MOST_HELD = 250_000


class Context(Stateful):
    """The cube, the budget, and the best candidate that any solver has found."""

    saved = ("spent", "best", "best_score", "best_key", "separable", "kinked")

    def __init__(self, setting: Setting, cube: UnitCube, batch: int) -> None:
        self.setting, self.problem, self.budget = setting, setting.problem, setting.budget
        self.cube, self.dimension, self.batch = cube, cube.dimension, batch
        self.widest = self.in_batches(_MOST_HELD / cube.dimension)
        """The candidates that a solver should ask for at once. A larger step takes several asks."""
        self.spent = 0
        self.best: Vector = np.empty(0)
        self.best_score: Vector = np.empty(0)
        self.best_key = math.inf
        self.separable = False
        """A hint for the coordinate search: the effects of single variables added up."""
        self.kinked = False
        """A hint for BFGS, which can follow a kink: the quadratic model got stuck on one."""

    @property
    def left(self) -> float:
        return math.inf if self.budget is None else self.budget - self.spent

    def note(self, candidate: Vector, score: Vector) -> bool:
        """Keep the candidate if it is the best so far, and say whether it was."""
        key = score.item(KEY)
        if key >= self.best_key and len(self.best):
            return False
        self.best, self.best_score, self.best_key = candidate.copy(), score.copy(), key
        return True

    def translated(self, candidate: Vector, other: "Context") -> Vector:
        """A candidate of another context's cube, in this one."""
        if other is self:
            return candidate
        same: Vector = self.cube.encode(other.cube.decode(candidate[np.newaxis]))[0]
        return same

    def repaired(self, candidates: Matrix) -> Matrix:
        """The points that are really evaluated, after the repair of any equalities."""
        if self.problem.repair is None:
            return candidates
        return self.cube.encode(self.problem.repair(self.cube.decode(candidates))).clip(0.0, 1.0)

    def varied(self, base: Vector, axes: Indices, levels: NDArray[Any]) -> Matrix:
        """Copies of `base`, each with one row of `levels` put in at `axes`."""
        candidates = np.tile(base, (len(levels), 1))
        candidates[:, axes] = self.cube.centre_of(levels.astype(np.float64), axes)
        return candidates

    def in_batches(self, count: float) -> int:
        """The nearest size that fills whole batches."""
        return max(1, round(count / self.batch)) * self.batch


class Solver(AskAndTell):
    """A search in its context's cube that never ends. Its generations are called steps."""

    name: str
    uses_residuals: ClassVar[bool] = False
    uses_constraints: ClassVar[bool] = False
    """Whether it reads each constraint or equality, and not only the violation."""
    repairs_probes = True
    """Whether its probes are moved onto a formula's equalities too."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.stream = context.setting.stream

    def adopt(self, moved: Matrix) -> None:
        """Hear, before the tell, where its candidates were moved to meet the equalities."""

    def spare(self) -> Matrix | None:
        """A candidate near the best one, outside any step, if it has a way to make one."""
        return None

    @property
    def suits_problem(self) -> bool:
        """Whether the last step showed that the problem suits it, whoever has the best point."""
        return False

    @property
    def merit(self) -> float:
        """A factor on its share of a portfolio, by what it has found out about the problem."""
        return 1.0

    def findings(self) -> dict[str, Any]:
        """More keys for the run's result."""
        return {}

    @property
    def contenders(self) -> Mask | None:
        """Which of the last ask are tries of their own and not mere probes; None for all."""
        return None
