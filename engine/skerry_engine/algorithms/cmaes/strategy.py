"""One run of the (μ/μ_w, λ)-CMA-ES with active covariance update, from its start until it ends.

Source: Hansen, "The CMA Evolution Strategy: A Tutorial" (2016), whose equation numbers are used.
The diagonal form is sep-CMA-ES (Ros and Hansen, 2008). The deviations from the tutorial:

- c_sigma has 3 in its denominator for the tutorial's 5, and c_mu has 1/4 more in its numerator.
  Both are as in Hansen's own implementation, pycma.
- C is factored by Cholesky's method and not by its eigenvectors, and the evolution path p_sigma
  adds up the normal vectors z, without the rotation B.
- Sigma grows by at most a factor of e in a generation, and no deviation passes half the range.
- A run also ends where it is converging on a value clearly above the best known one.
- Bounds and whole variables are handled in `box.py`.
"""

import math
from functools import lru_cache
from statistics import median_high

import numpy as np
from scipy.linalg.lapack import dpotrf

from skerry_engine.algorithms.cmaes.box import Box
from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.scores import INFEASIBLE, KEY, ranking
from skerry_engine.core.state import Stateful
from skerry_engine.core.stream import Stream

_TOL_X = 2e-16
_TOL_FUN = 4e-15
_WIDEST_STEP = 0.5
_CHECK_EVERY = 4


class Parameters:
    """The tutorial's Table 1."""

    def __init__(self, n: int, population: int, diagonal: bool) -> None:
        self.weights = math.log((population + 1) / 2) - np.log(np.arange(population) + 1.0)  # (49)
        """From the best sample to the worst: positive for the mu parents, then negative."""
        self.mu = population // 2
        good, bad = self.weights[: self.mu], self.weights[self.mu :]
        mu_eff, mu_eff_bad = (float(part.sum() ** 2 / (part @ part)) for part in (good, bad))
        faster = (n + 2) / 3 if diagonal else 1.0
        self.c_sigma = (mu_eff + 2) / (n + mu_eff + 3)  # (55)
        self.d_sigma = 1 + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + self.c_sigma
        self.c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)  # (56)
        c_1 = faster * 2 / ((n + 1.3) ** 2 + mu_eff)  # (57)
        c_mu = faster * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff)  # (58)
        c_mu = min(1 - c_1, c_mu)
        # Equations 50 to 53. The last alpha keeps C positive definite.
        alphas = 1 + c_1 / c_mu, 1 + 2 * mu_eff_bad / (mu_eff + 2), (1 - c_1 - c_mu) / (n * c_mu)
        good /= good.sum()
        bad *= min(alphas) / -bad.sum()
        self.mu_eff, self.c_1, self.c_mu = mu_eff, c_1, c_mu
        self.rates = np.append(c_mu * self.weights, c_1)
        """The factors on the samples' outer products in equation 47, and last that on p_c's."""
        self.decay = 1 - c_1 - c_mu * float(self.weights.sum())
        """The factor on the old covariance matrix in equation 47."""


parameters_for = lru_cache(maxsize=64)(Parameters)


class Covariance(Stateful):
    """The matrix C with its Cholesky factor, or only the diagonals of both."""

    saved = ("matrix", "factor")

    def __init__(self, n: int, diagonal: bool) -> None:
        self.diagonal = diagonal
        self.matrix: Matrix = np.ones(n) if diagonal else np.eye(n)
        self.factor: Matrix = self.matrix.copy()

    def deviations(self) -> Vector:
        return self.factor if self.diagonal else np.sqrt(self.matrix.diagonal())

    def transform(self, z: Matrix) -> Matrix:
        return z * self.factor if self.diagonal else z @ self.factor  # (39)

    def update(self, decay: float, y: Matrix, weights: Vector) -> bool:
        """Add the weighted outer products of y. False where rounding has ruined the matrix."""
        if self.diagonal:
            self.matrix = np.maximum(decay * self.matrix + weights @ (y * y), 1e-200)
            self.factor = np.sqrt(self.matrix)
            return True
        self.matrix = decay * self.matrix + (y.T * weights) @ y
        self.factor, failure = dpotrf(self.matrix)
        return not failure


class Strategy(Stateful):
    saved = (
        *("mean", "sigma", "covariance", "p_sigma", "p_c", "stretch", "z"),
        *("population", "generation", "bests", "medians", "best_key", "ended"),
    )

    def __init__(self, cube: UnitCube, stream: Stream, diagonal: bool) -> None:
        self._n = cube.dimension
        self._stream = stream
        self.box = Box(cube)
        self._diagonal = diagonal
        self.z: Matrix = np.empty(0)
        self.begin(np.full(self._n, 0.5), 0.0, 0)
        self.ended = True
        self.usable = True
        """Whether the last update left a distribution that can be sampled."""

    def begin(self, mean: Vector, sigma: float, population: int) -> None:
        self.mean, self.sigma, self.population = self.box.unfold(mean), sigma, population
        self.covariance = Covariance(self._n, self._diagonal)
        self.p_sigma, self.p_c = np.zeros(self._n), np.zeros(self._n)
        """The evolution paths, of the step size and of the covariance matrix."""
        self.stretch = np.ones(self._n)
        """Widens the whole variables' samples, to keep their margin."""
        self.bests: list[float] = []
        self.medians: list[float] = []
        self.generation, self.best_key, self.ended = 0, math.inf, False

    def sample(self) -> Matrix:
        self.z = self._stream.normal(self.population, self._n)  # (38)
        y = self.covariance.transform(self.z)
        return self.box.fold(self.mean + self.sigma * self.stretch * y)  # (40)

    def sample_one(self) -> Vector:
        """A sample of no generation yet, before it is folded into the box."""
        y = self.covariance.transform(self._stream.normal(1, self._n))[0]
        sample: Vector = self.mean + self.sigma * self.stretch * y
        return sample

    def inject(self, samples: Matrix) -> None:
        """Make these the generation. Far ones are pulled in, as in Hansen (2011)."""
        y, factor = (samples - self.mean) / (self.sigma * self.stretch), self.covariance.factor
        z = y / factor if self._diagonal else np.linalg.solve(factor.T, y.T).T
        longest = math.sqrt(self._n) + 3
        self.z = z * (longest / np.linalg.norm(z, axis=1, keepdims=True).clip(longest))

    def update(self, scores: Matrix, best_known: float) -> None:
        """One generation's adaptation. A run that cannot reach the key `best_known` ends early."""
        order, n = ranking(scores), self._n
        p = parameters_for(n, self.population, self._diagonal)
        z, self.z = self.z.take(order, 0), np.empty(0)
        y, weights = self.covariance.transform(z), p.weights[: p.mu]
        y_w = weights @ y[: p.mu]  # (41)
        self.mean = self.mean + self.sigma * y_w  # (42)
        self.generation += 1

        self.p_sigma = _cumulated(self.p_sigma, weights @ z[: p.mu], p.c_sigma, p.mu_eff)  # (43)
        # The evolution path's length, over the length that it has under random selection.
        length = math.sqrt(self.p_sigma @ self.p_sigma / n) / (1 - 1 / (4 * n) + 1 / 21 / n**2)
        self.sigma *= math.exp(min(1.0, p.c_sigma / p.d_sigma * (length - 1)))  # (44)

        # While sigma is far too small, h_sigma stalls p_c, so that C does not grow in its place.
        unbiased = length / math.sqrt(1 - (1 - p.c_sigma) ** (2 * self.generation))
        h_sigma = unbiased < 1.4 + 2 / (n + 1)
        self.p_c = _cumulated(self.p_c, y_w * h_sigma, p.c_c, p.mu_eff)  # (45)
        rates = p.rates.copy()
        rates[p.mu : -1] *= n / np.square(z[p.mu :]).sum(axis=1)  # (46)
        decay = p.decay + (0.0 if h_sigma else p.c_1 * p.c_c * (2 - p.c_c))
        directions = np.concatenate((y, self.p_c[np.newaxis]))
        usable = self.covariance.update(decay, directions, rates)  # (47)

        self.bests.append(scores.item(order[0], KEY))
        self.medians.append(scores.item(order[p.mu], KEY))
        self.best_key = min(self.best_key, self.bests[-1])
        self.usable = usable and self._limit_steps()
        self.ended = not self.usable or (
            self.generation % _CHECK_EVERY == 0
            and (self._converged(best_known) or self._stagnates())
        )

    def _limit_steps(self) -> bool:
        """Cap sigma, and keep the whole variables' margin. False where the steps have vanished."""
        deviations = self.covariance.deviations()
        widest = float(deviations.max())
        self.sigma = min(self.sigma, _WIDEST_STEP / widest)
        if self.sigma * widest < _TOL_X or not 1e-60 < widest < 1e60:
            return False
        if len(whole := self.box.whole):
            natural = self.sigma * deviations[whole]
            margin = min(1 / (self._n * self.population), 0.2)
            self.mean[whole], spread = self.box.keep_margin(
                self.mean[whole], natural * self.stretch[whole], margin
            )
            self.stretch[whole] = spread / natural
        return True

    def _converged(self, best_known: float) -> bool:
        """EqualFunValues and TolFun of the tutorial's appendix B.3, the latter as a ratio."""
        window = 4 + 30 * self._n // self.population
        if self.generation < window:
            return False
        best, worst = min(self.bests[-window:]), max(self.bests[-window:])
        spread = max(worst, self.medians[-1]) - best
        outdone = best < INFEASIBLE and spread < 0.02 * (best - best_known)
        return best == worst or outdone or spread <= _TOL_FUN * abs(best)

    def _stagnates(self) -> bool:
        """Stagnation of appendix B.3: neither the best nor the median samples have improved."""
        span = max(120 + 30 * self._n // self.population, min(self.generation // 5, 2000))
        if len(self.bests) < span:
            return False
        del self.bests[: -span - 1], self.medians[: -span - 1]
        part = span * 3 // 10
        return all(
            median_high(history[-part:]) >= median_high(history[:part])
            for history in (self.bests, self.medians)
        )


def _cumulated(path: Vector, step: Vector, rate: float, mu_eff: float) -> Vector:
    return (1 - rate) * path + math.sqrt(rate * (2 - rate) * mu_eff) * step
