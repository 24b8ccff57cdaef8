"""The species of `cooperative`: CMA-ES for a group, and coordinate search for single variables."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np

from skerry_engine.algorithms.cmaes.spec import usual_samples
from skerry_engine.algorithms.cmaes.strategy import Strategy
from skerry_engine.algorithms.coevolution.grouping import LARGEST_GROUP
from skerry_engine.algorithms.local.coordinate import CoordinateSearch
from skerry_engine.algorithms.solver import Context
from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import INFEASIBLE, KEY, VIOLATION
from skerry_engine.core.state import Stateful

ROUNDING = 1e-15
"""Differences below this share of a value say nothing."""
_SIGMA = 0.15
_MOST_SAMPLES_A_VARIABLE = 3
_EVALUATIONS_FOR_A_SPREAD = 30
"""In about this many evaluations, CMA-ES gains as much as its samples' values differ."""
_FIRST_SWEEPS = 4
_CURVE_POINTS = 32


def values_of(scores: Matrix, feasible: bool) -> Vector:
    """What is to be lowered: the value around a feasible point, and else the violation."""
    if not feasible:
        return scores[:, VIOLATION]
    return np.where(scores[:, KEY] < INFEASIBLE, scores[:, KEY], np.inf)


class Search(Stateful, ABC):
    """It varies its `axes` in a base point, whose other variables change from step to step."""

    saved: ClassVar[tuple[str, ...]] = ("promise", "credit", "evaluations", "gain", "curve")

    fewest: int
    most: int
    """The smallest step, and the largest that makes good use of its evaluations."""

    def __init__(self, axes: Indices) -> None:
        self.axes = axes
        self.promise = math.inf
        """The gain that it expects of an evaluation."""
        self.credit = 0.0
        """The evaluations that it was granted and has not used."""
        self.evaluations, self.gain = 0, 0.0
        self.curve: Matrix = np.empty((0, 2))
        """Rows of a step and the value of its best candidate there."""

    def record(self, step: int, value: float) -> None:
        """A curve that has grown to twice its points is thinned to evenly spaced ones."""
        self.curve = np.vstack((self.curve, (step, value)))
        if len(self.curve) == 2 * _CURVE_POINTS:
            spans = self.curve[:, 0] * _CURVE_POINTS // step
            self.curve = self.curve[np.unique(spans, return_index=True)[1]]

    @abstractmethod
    def ask(self, base: Vector, feasible: bool, count: int) -> Matrix:
        """About `count` rows of values for its axes, which have those of `base` now."""

    @abstractmethod
    def tell(self, scores: Matrix, feasible: bool, gain: float) -> None:
        """End the step, whose best candidate was better than the base by `gain`."""

    def wake(self) -> None:
        """Hear that no species expects anything."""


class GroupSearch(Search):
    """One generation is a step. Its population is whatever it was granted."""

    saved = ("strategy", "restarted")

    def __init__(self, axes: Indices, cube: UnitCube, whole: Context) -> None:
        super().__init__(axes)
        self.strategy = Strategy(cube, whole.setting.stream, len(axes) > LARGEST_GROUP)
        self.fewest = usual_samples(len(axes))
        self.most = max(_MOST_SAMPLES_A_VARIABLE * len(axes), 2 * self.fewest)
        self.restarted = False
        """Whether its run is a later one, and still behind what an earlier one found."""

    def ask(self, base: Vector, feasible: bool, count: int) -> Matrix:
        if self.strategy.ended:
            self.restarted = self.strategy.generation > 0
            self.strategy.begin(base, _SIGMA, count)
        self.strategy.population = count
        return self.strategy.sample()

    def tell(self, scores: Matrix, feasible: bool, gain: float) -> None:
        values = np.sort(values_of(scores, feasible))
        values = values[np.isfinite(values)]
        self.restarted &= gain == 0
        # While weightier groups drown its differences, a ranking would only mislead it.
        if len(values) == len(scores) and values[-1] - values[0] <= ROUNDING * abs(values[0]):
            self.promise = 0.0
            return
        self.strategy.update(scores, math.inf)
        known = 0 < self.promise < math.inf
        if known and len(values) < 2:
            return
        # The spread foretells the gain long before a sample beats the best point.
        spread = float(values[len(values) // 2] - values[len(values) // 8]) if len(values) else 0.0
        promise = 0.0 if self.restarted else spread / _EVALUATIONS_FOR_A_SPREAD
        self.promise = promise**0.3 * self.promise**0.7 if known else promise

    def wake(self) -> None:
        self.strategy.ended |= not self.restarted or self.strategy.sigma < ROUNDING**0.5


class LineSearch(Search):
    """A step tries each variable once. Its first candidate shows what the other species changed."""

    saved = ("context", "search")

    def __init__(self, axes: Indices, cube: UnitCube, whole: Context) -> None:
        super().__init__(axes)
        self.context = Context(replace(whole.setting, budget=None), cube, len(axes) + 1)
        self.search = CoordinateSearch(self.context)
        self.fewest = self.most = len(axes) + 2

    def ask(self, base: Vector, feasible: bool, count: int) -> Matrix:
        context, search = self.context, self.search
        # The search hears of differences alone, so its base has the value 0.
        context.best, context.best_score = base, np.zeros(3)
        context.best_key = 0.0 if feasible else INFEASIBLE
        if search.feasible != feasible:
            search.block = search.block[:0]
        tries = search.ask()
        return np.vstack((search.base, tries))

    def tell(self, scores: Matrix, feasible: bool, gain: float) -> None:
        values = values_of(scores, self.search.feasible)
        if math.isfinite(values[0]):
            differences = np.repeat(values[1:, np.newaxis] - values[0], 3, axis=1)
            self.search.tell(differences, Outcomes(differences[:, KEY]))
        else:
            self.search.block = self.search.block[:0]
        # The first sweeps try the ends of the ranges, and seldom gain anything.
        if self.promise < math.inf:
            self.promise = 0.6 * self.promise + 0.4 * gain / len(scores)
        elif self.evaluations >= _FIRST_SWEEPS * self.most:
            self.promise = self.gain / self.evaluations
