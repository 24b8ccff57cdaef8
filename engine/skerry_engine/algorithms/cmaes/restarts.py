"""CMA-ES with restarts: the rules that choose each run's start, sigma and size.

`cmaes` restarts as IPOP (Auger and Hansen, 2005) or BIPOP (Hansen, 2009). Unlike BIPOP as
published, half of the small runs start at the best point, and a small run has no budget of its own.
The two rules of `auto` are BIPOP's two regimes, with sizes that fit the batch and the budget.
"""

import math
from statistics import median_high
from typing import ClassVar

import numpy as np

from skerry_engine.algorithms.base import Algorithm, Setting
from skerry_engine.algorithms.cmaes.spec import MOST_FULL_COVARIANCE, CmaesSpec, usual_samples
from skerry_engine.algorithms.cmaes.strategy import Strategy
from skerry_engine.algorithms.continuous import largest_population
from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY
from skerry_engine.core.stream import Stream

_MOST_DOUBLINGS = 9
_NARROWING = 0.35
_LAST_DIGITS = 1e-11
"""Steps this short only polish the result, which a small population does for less."""


def _random_mean(stream: Stream, dimension: int) -> Vector:
    return 0.1 + 0.8 * stream.uniform(dimension)


class Cmaes(Algorithm[CmaesSpec]):
    """Without its small runs BIPOP is IPOP, and without the doubling too, a plain restart."""

    uses_blas = True
    saved = ("strategy", "context", "offered", "points", "scores", "doublings", "small", "spent")

    def __init__(self, spec: CmaesSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self.context = Context(setting, UnitCube(setting.space), 1)
        self.strategy = Strategy(self.context.cube, self.stream, bool(spec.diagonal))
        self.offered = self.points = self.scores = np.empty((0, 0))
        self.doublings, self.small = 0, False
        self.spent = [0, 0]
        """The evaluations of the large runs, and of the small ones."""

    @np.errstate(all="ignore")
    def ask(self) -> Matrix:
        if self.strategy.ended:
            self._restart()
        self.offered = self.context.cube.decode(self.strategy.sample())
        if not len(self.scores):
            self.offered[: len(self.setting.starts)] = self.setting.starts
        return self.offered

    @np.errstate(all="ignore")
    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        context, best = self.context, scores[:, KEY].argmin()
        if scores[best, KEY] < context.best_key:
            context.note(context.cube.encode(self.offered[best, np.newaxis])[0], scores[best])
        if len(self.scores) or not len(self.setting.starts):
            self.strategy.update(scores, context.best_key)
        elif len(context.best):
            # Starting points were not sampled, so they only say where the first run begins.
            self.strategy.begin(context.best, self.spec.sigma, len(scores))
        self.points, self.scores = self.offered, scores
        self.spent[self.small] += len(scores)
        return True

    def members(self) -> tuple[Matrix, Matrix]:
        return self.points, self.scores

    def _restart(self) -> None:
        size, sigma, rule = self.spec.population or 0, self.spec.sigma, self.spec.restarts
        mean = _random_mean(self.stream, self.context.dimension)
        if len(self.scores) and rule != "same":
            self.small = rule == "bipop" and self.spent[1] < self.spent[0]
            self.doublings += not self.small
        growth = 2.0 ** min(self.doublings, _MOST_DOUBLINGS)
        if self.small:
            u_size, u_sigma, u_mean = self.stream.uniform(3).tolist()
            growth, sigma = (growth / 2) ** (u_size * u_size), sigma * 0.01**u_sigma
            # Short steps from the best point find the optima that lie close beside it.
            if u_mean < 0.5 and self.context.best_key < math.inf:
                mean = self.context.best
        size = max(size, min(int(size * growth), largest_population(len(mean))))
        self.strategy.begin(mean, sigma, size)


class _Restarts(Solver):
    name = "cmaes"
    saved: ClassVar[tuple[str, ...]] = ("strategy", "runs")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        diagonal = context.dimension > MOST_FULL_COVARIANCE
        self.strategy, self.runs = Strategy(context.cube, self.stream, diagonal), 0

    def next_run(self) -> tuple[Vector, float, int]:
        """The mean, sigma and population to start with."""
        raise NotImplementedError

    def ask(self) -> Matrix:
        if self.strategy.ended:
            self.strategy.begin(*self.next_run())
            self.runs += 1
        return self.strategy.sample()

    def population(self, multiple: float) -> int:
        """That multiple of the default, in whole batches, if such a run can end in the budget."""
        context, n = self.context, self.context.dimension
        usual, affordable = usual_samples(n), context.left / (100 + 16 * n)
        size = context.in_batches(min(usual * multiple, affordable, largest_population(n)))
        return size if size >= 0.7 * usual else -(-usual // context.batch) * context.batch

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        run = self.strategy
        run.update(scores, self.context.best_key)
        # On a rugged function, long steps rank the samples by chance, and sigma never shrinks.
        span = int(4 + 12 * self.context.dimension / run.population)
        before, lately = run.medians[-2 * span : -span], run.medians[-span:]
        due = run.generation % span == 0 and len(before) == span
        if due and median_high(lately) >= median_high(before):
            run.sigma *= _NARROWING
        if run.sigma * run.covariance.deviations().max() < _LAST_DIGITS:
            run.population = min(run.population, self.population(2))
        return True


class LargeRestarts(_Restarts):
    """Ever larger populations, which see a trend through local optima.

    A small sigma grows by itself where there is a trend, and wastes little where there is none.
    Of three runs, one starts with a larger sigma, and one at the best point.
    """

    def next_run(self) -> tuple[Vector, float, int]:
        mean, turn = _random_mean(self.stream, self.context.dimension), self.runs % 3
        population = self.population(10 * 1.3 ** min(self.runs, 50))
        return self.context.best if turn == 2 else mean, 0.15 if turn == 1 else 0.05, population


class SmallRestarts(_Restarts):
    """Small populations from the best point. Sigma is drawn anew unless the last run gained."""

    saved = ("sigma", "key_before", "on_edge")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.sigma, self.key_before = 0.15, math.inf
        self.on_edge = False

    @property
    def suits_problem(self) -> bool:
        """Only sampling can follow the edge of a region in which evaluations fail."""
        return self.on_edge

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        self.on_edge = bool(scores[:, KEY].min() < scores[:, KEY].max() == math.inf)
        return super().tell(scores, outcomes)

    def next_run(self) -> tuple[Vector, float, int]:
        best_key = self.context.best_key
        gained = self.runs > 1 and best_key == self.strategy.best_key < self.key_before
        if self.runs and not gained:
            self.sigma = 0.06 * 0.03 ** self.stream.chance()
        self.key_before = best_key
        return self.context.best, self.sigma, self.population(3 if self.runs else 1)
