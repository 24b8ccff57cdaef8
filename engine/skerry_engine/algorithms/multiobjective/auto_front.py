"""What `auto` runs for a front: a GA with several kinds of mating, and a search for each end.

Survival is that of SMS-EMOA (Beume, Naujoks and Emmerich, 2007) or of NSGA-III. Unlike SMS-EMOA, a
round has a whole population of children, and the least contributors then go one at a time.

Parents from far apart on a wide front seldom have good children, so half of the mates are near the
mother in their objectives. Some children's reals take a step of differential evolution, which
follows a Pareto set that lies at an angle to the axes.
"""

import numpy as np

from skerry_engine.algorithms.base import Setting
from skerry_engine.algorithms.multiobjective.ends import ONE_IN, Ends
from skerry_engine.algorithms.multiobjective.front_ga import Choose, FrontGa, front_by_front
from skerry_engine.algorithms.multiobjective.nsga3 import Niching
from skerry_engine.algorithms.multiobjective.spec import AutoFrontSpec
from skerry_engine.analysis.contributions import largest_contributors
from skerry_engine.analysis.normalization import normalized
from skerry_engine.core.arrays import Indices, Matrix
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import VALUE, feasible

_SMALLEST_WITH_ENDS = 16
_NEAR_RATE = 0.5
_DRAWN = 20
"""Near mates are the nearest of so many random individuals."""
_DIFFERENTIAL_RATE = 0.2
_F = 0.5


class AutoFront(FrontGa[AutoFrontSpec]):
    repairs = True
    saved = ("ends",)

    def __init__(self, spec: AutoFrontSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        size, objectives = spec.population, setting.problem.outline.objectives
        self._choose: Choose = lambda fronts, room: largest_contributors(fronts[-1], room)
        if spec.type == "nsga3":
            self._choose = Niching(objectives, size, self.stream).choose
        with_ends = spec.ends and size >= _SMALLEST_WITH_ENDS
        self.ends = Ends(setting, size // ONE_IN) if with_ends else None
        self._reals = setting.space.columns_of("real")

    def survivors(self, scores: Matrix) -> Indices:
        return front_by_front(scores, self.spec.population, self._choose)

    def brood(self, number: int, count: int) -> Matrix:
        """The ends' candidates come last, and compete as children do. Rounds have the number 0."""
        if not self.ends or not len(self.scores) or number % ONE_IN:
            return super().brood(number, count)
        of_ends = self.coding.encode(self.ends.offer(number, *self.members()))
        if len(of_ends) >= count:
            return of_ends
        return np.vstack((super().brood(number, count - len(of_ends)), of_ends))

    def ask(self) -> Matrix:
        """The ends have repaired their own points, and may have left their probes off."""
        points, of_ends = super().ask(), self.ends.offered(0) if self.ends else []
        own = points[: len(points) - sum(map(len, of_ends))]
        return np.vstack((self.setting.problem.repaired(own), *of_ends))

    def hear(self, number: int, scores: Matrix, outcomes: Outcomes) -> None:
        own = self.ends.hear(number, scores, outcomes) if self.ends else len(scores)
        super().hear(number, scores[:own], outcomes[:own])

    def children(self, count: int) -> Matrix:
        mothers, fathers, thirds = self.tournament.choose(self.scores, 3 * count).reshape(3, -1)
        if feasible(self.scores).all():
            near = self.stream.uniform(count) < _NEAR_RATE
            fathers, thirds = np.where(near, self._two_near(mothers), (fathers, thirds))
        children = self.crossed(np.concatenate((mothers, fathers)))[:count]
        self.mutation.mutate(children)
        stepped = self.genes[mothers] + _F * (self.genes[fathers] - self.genes[thirds])
        differential = self.stream.uniform(count, 1) < _DIFFERENTIAL_RATE
        np.copyto(children, stepped, where=differential & self._reals)
        self.coding.legalize(children)
        return children

    def _two_near(self, mothers: Indices) -> Indices:
        scaled = normalized(self.scores[:, VALUE:])
        drawn = np.sort(self.stream.integers(len(scaled), len(mothers), _DRAWN))
        distances = ((scaled[mothers, np.newaxis] - scaled[drawn]) ** 2).sum(axis=2)
        distances[(distances == 0) | (np.diff(drawn, prepend=-1) == 0)] = np.inf
        return np.take_along_axis(drawn, distances.argsort(kind="stable")[:, :2], 1).T
