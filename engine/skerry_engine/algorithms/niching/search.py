"""The search of one basin: a run of CMA-ES that ends as soon as it has shown what it can reach."""

import math

import numpy as np

from skerry_engine.algorithms.cmaes.strategy import Strategy
from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.scores import INFEASIBLE, KEY
from skerry_engine.core.state import Stateful
from skerry_engine.core.stream import Stream

_LARGEST_FULL_COVARIANCE = 100
_TOL_FUN, _TOL_X = 1e-9, 1e-5
"""Shares of the values' scale and of the ranges. A search has converged once it meets both."""
_OUTDONE = 0.1
"""It is left rough once its values spread over less than this share of what it lags the best."""
_STRAYED, _SHORTEST_STEP = 0.3, 1e-12
_CHECK_EVERY = 5


class BasinSearch(Stateful):
    saved = ("strategy", "point", "score", "first_sigma", "roughness")

    def __init__(self, cube: UnitCube, stream: Stream) -> None:
        self.strategy = Strategy(cube, stream, cube.dimension > _LARGEST_FULL_COVARIANCE)
        self._window = 3 + cube.dimension // 2
        self.point: Vector = np.empty(0)
        self.score: Vector = np.empty(0)
        """With `point`: its best so far."""
        self.first_sigma = self.roughness = 0.0
        """At its end, the latter is 0 if it converged, or else the step size to go on with."""

    def begin(self, point: Vector, score: Vector, sigma: float, population: int) -> None:
        self.point, self.score, self.first_sigma = point.copy(), score.copy(), sigma
        self.strategy.begin(self.point, sigma, population)

    def ask(self) -> Matrix:
        return self.strategy.sample()

    def tell(self, points: Matrix, scores: Matrix, scale: float, to_beat: float) -> bool:
        """Take a generation, and say whether the search ends with it."""
        strategy, row = self.strategy, scores[:, KEY].argmin()
        if scores[row, KEY] < self.score[KEY]:
            self.point, self.score = points[row].copy(), scores[row].copy()
        strategy.update(scores, math.inf)
        self.roughness, key = 0.0, self.score.item(KEY)
        if strategy.generation < self._window or key >= INFEASIBLE:
            return strategy.ended
        lately, usual = min(strategy.bests[-self._window :]), max(strategy.medians[-self._window :])
        if lately - key > max((usual - lately) / _STRAYED, 10 * _TOL_FUN * scale):
            # It is settling in a worse basin than its best point's, so it needs shorter steps.
            sigma = min(float(np.abs(points[row] - self.point).max()), self.first_sigma) / 8
            self.begin(self.point, self.score, sigma, strategy.population)
            return sigma < _SHORTEST_STEP
        deviation = strategy.sigma * float(strategy.covariance.deviations().max())
        if strategy.ended or (usual - key < _TOL_FUN * scale and deviation < _TOL_X):
            return True
        self.roughness = deviation
        return usual - key < _OUTDONE * (key - to_beat)

    @property
    def may_have_moved(self) -> bool:
        """Whether it is time to ask again if it is in a known basin. Later it no longer moves."""
        generation = self.strategy.generation
        return generation % _CHECK_EVERY == 0 and 0 < generation <= 10 * self._window
