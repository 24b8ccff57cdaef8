"""A Gaussian process (Rasmussen and Williams, 2006), and the fit of its hyperparameters.

It is the one model of an objective, for the search, importance and prediction. The kernel is a sum,
whose weights are fitted:

- a rational quadratic, 1 / (1 + r²), which is smooth and mixes many lengths;
- two quadratic trends, with which a smooth bowl is found to its last digits;
- a sum of one curve for each variable, which carries what was learnt of it to all other places;
- noise.

Each variable has one length scale for all parts, so a variable with a long one is ignored by all.
The signal's variance is profiled out of the likelihood.

SciPy is imported where it is used, since it would slow every start of the API.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skerry_engine.analysis.warps import Warped
from skerry_engine.core.arrays import Indices, Matrix, Vector

MOST_NARROW = 40
"""With more variables, a model expects that few of them matter."""
_JITTER = 1e-12
"""Times each point's own variance, this keeps the covariance positive definite under rounding."""
_WAVES = np.arange(1, 13)
"""A variable's curve is a sum of cosines with so many half periods, the short ones weaker."""

# The places of the hyperparameters. All are logarithms, but for the shears that come last.
_NOISE, _TRENDS, _FIRST_LENGTH = 0, slice(1, 4), 4
_TREND_PRIORS = [(-2.0, 6.0), (-2.0, 6.0), (-1.0, 3.0)]
_LIKELY_NOISE, _UNLIKELY_NOISE = (-3.0, 2.0), (-10.0, 5.0)
_FADING_NOISE = (-5.0, 3.0)
_LENGTH_DEVIATION, _SPARSE_DEVIATION, _SPARSITY = 0.6, 2.0, 0.4


@dataclass(frozen=True, slots=True)
class Prior:
    """Normal beliefs about the hyperparameters of a process with these inputs."""

    owners: Indices
    """The variable of each input. The inputs of one choice share a length scale."""
    length: float
    length_deviation: float
    noisy: bool = False
    curves: bool = False
    """Whether each input, in [−0.5, 0.5], has a curve of its own."""
    shear_deviation: float = 0.0
    """Above 0, the metric may also lean, as along a valley that follows no axis."""
    sparsity: float = 0.0
    """The rate of a further, exponential prior on each inverse length, which favours ignoring a
    variable, as the half-Cauchy prior of Eriksson and Jankowiak (2021) does."""
    fading: bool = False
    """Whether the noise grows with the cube of the distance from 0, as the remainder of a Taylor
    series does. The model is then exact near 0, and far points only inform its trends."""

    @classmethod
    def over_cube(cls, owners: Indices, *, noisy: bool, curves: bool, sparse: bool) -> "Prior":
        """The length grows with the root of the variables' number (Hvarfner et al., 2024)."""
        length = 0.25 * math.sqrt(owners[-1] + 1)
        if sparse:
            # Curves are left out: the points are too few to show so many, and they cost most.
            return cls(owners, length, _SPARSE_DEVIATION, noisy, sparsity=_SPARSITY)
        return cls(owners, length, _LENGTH_DEVIATION, noisy, curves)

    @property
    def lengths(self) -> slice:
        return slice(_FIRST_LENGTH, _FIRST_LENGTH + int(self.owners[-1]) + 1)

    def moments(self) -> tuple[Vector, Vector]:
        count = int(self.owners[-1]) + 1
        shears = count * (count - 1) // 2 if self.shear_deviation else 0
        noise = _FADING_NOISE if self.fading else _LIKELY_NOISE if self.noisy else _UNLIKELY_NOISE
        pairs = [noise, *_TREND_PRIORS]
        pairs += [(math.log(self.length), self.length_deviation)] * count
        pairs += [(0.0, self.shear_deviation)] * shears
        mean, deviation = np.array(pairs).T.copy()
        return mean, deviation

    def noise_factors(self, inputs: Matrix) -> Vector:
        """Of each input's variance."""
        return np.vecdot(inputs, inputs) ** 3 if self.fading else np.ones(len(inputs))

    def waves(self, inputs: Matrix) -> Matrix:
        """What the curves are sums of: by point, input and frequency."""
        counts = _WAVES if self.curves else _WAVES[:0]
        waves: Matrix = np.cos((inputs[:, :, np.newaxis] / 1.2 + 0.5) * (np.pi * counts))
        waves /= (1 + (counts / 3) ** 2) * math.sqrt(inputs.shape[1])
        return waves


class _Features(NamedTuple):
    """What the trends are linear in."""

    linear: Matrix
    squares: Matrix
    """Their sum is the last, because a bowl tends to curve upward in all its variables."""
    waves: Matrix


class Kernel:
    """The covariance that these hyperparameters give."""

    def __init__(self, prior: Prior, parameters: Vector) -> None:
        self._prior = prior
        self.noise, self.weights = math.exp(parameters[_NOISE]), np.exp(parameters[_TRENDS])
        self.stretches = prior.length * np.exp(-parameters[prior.lengths])[prior.owners]
        """Each is 1 where the input's length is that of the prior."""
        self.shear = np.eye(size := len(prior.owners))
        if prior.shear_deviation:
            self.shear[np.tri(size, k=-1, dtype=np.bool_)] = parameters[prior.lengths.stop :]

    def features(self, inputs: Matrix, waves: Matrix | None = None) -> _Features:
        linear = inputs * self.stretches
        linear = linear @ self.shear if self._prior.shear_deviation else linear
        squares = linear * linear
        squares = np.concatenate((squares, squares.sum(axis=1, keepdims=True)), axis=1)
        if not self._prior.curves:
            return _Features(linear, squares, inputs[:, :0])
        waves = self._prior.waves(inputs) if waves is None else waves
        waves = (waves * self.stretches[:, np.newaxis]).reshape(len(inputs), -1)
        return _Features(linear, squares, waves)

    def between(self, rows: _Features, columns: _Features) -> tuple[Matrix, Matrix, list[Matrix]]:
        """The covariance, and what its gradient needs: its rational part, and the trends.

        Those are a quadratic without products of variables, one with them, and the curves.
        """
        dots = rows.linear @ columns.linear.T
        # In place, as large temporary arrays would take most of the time.
        rational = rows.squares[:, -1:] - 2 * dots
        rational += columns.squares[:, -1]
        np.abs(rational, out=rational)
        rational += self._prior.length**2
        np.divide(self._prior.length**2, rational, out=rational)
        covariance = rational.copy()
        dots += 1
        trends = [dots + rows.squares @ columns.squares.T, dots * dots]
        trends += [rows.waves @ columns.waves.T] if self._prior.curves else []
        for weight, trend in zip(self.weights, trends, strict=False):
            covariance += weight * trend
        return covariance, rational, trends


def squared_distances(rows: Matrix, columns: Matrix) -> Matrix:
    squares: Matrix = rows @ (-2 * columns).T
    squares += (rows * rows).sum(axis=1)[:, np.newaxis]
    squares += (columns * columns).sum(axis=1)
    np.maximum(squares, 0.0, out=squares)
    return squares


def _inverse_factor(covariance: Matrix) -> Matrix:
    """The inverse of the lower Cholesky factor."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    diagonal = covariance.diagonal().copy()
    for jitter in _JITTER * 100.0 ** np.arange(8):
        covariance.flat[:: len(diagonal) + 1] = diagonal * (1 + jitter)
        factor, failed = dpotrf(covariance.T, lower=True)
        if not failed:
            break
    inverse: Matrix = dtrtri(factor, lower=True, overwrite_c=True)[0]
    return inverse


def _likeliest(inverse: Matrix, warped: Warped) -> tuple[int, Vector, float, float]:
    """The best warp, its whitened targets, its signal variance and its misfit."""
    whitened = inverse @ warped.targets
    variances = np.maximum((whitened * whitened).mean(axis=0), 1e-30)
    misfits = 0.5 * len(inverse) * np.log(variances) - warped.log_jacobians
    warp = int(misfits.argmin())
    return warp, whitened[:, warp], float(variances[warp]), float(misfits[warp])


class Misfit:
    """The negative log posterior of hyperparameters, given in deviations from the prior's mean."""

    def __init__(self, prior: Prior, inputs: Matrix, warped: Warped) -> None:
        self._prior, self._inputs, self._warped = prior, inputs, warped
        self.mean, self.deviation = prior.moments()
        self._waves, self._noise_factors = prior.waves(inputs), prior.noise_factors(inputs)

    def __call__(self, standard: Vector, *, sloped: bool = True) -> tuple[float, Vector]:
        prior, inputs = self._prior, self._inputs
        parameters = self.mean + self.deviation * standard
        kernel = Kernel(prior, parameters)
        linear, squares, waves = features = kernel.features(inputs, self._waves)
        covariance, rational, trends = kernel.between(features, features)
        covariance.flat[:: len(inputs) + 1] += kernel.noise * self._noise_factors
        inverse = _inverse_factor(covariance)
        _, whitened, variance, value = _likeliest(inverse, self._warped)
        penalties = prior.sparsity * prior.length * np.exp(-parameters[prior.lengths])
        value += 0.5 * standard @ standard + penalties.sum() - np.log(inverse.diagonal()).sum()
        if not sloped:
            return value, standard[:0]

        # Equation 5.9: the gradient is half the trace of this times the kernel's derivative.
        alpha = inverse.T @ whitened
        surprise = inverse.T @ inverse - np.outer(alpha / variance, alpha)
        gradient, weights = np.zeros(len(standard)), kernel.weights
        gradient[_NOISE] = 0.5 * kernel.noise * surprise.diagonal() @ self._noise_factors
        gradient[_TRENDS][: len(trends)] = [0.5 * np.vdot(trend, surprise) for trend in trends]
        gradient[_TRENDS] *= weights
        # The pull is the gradient by the linear features, through the rational part and the trends.
        slope = rational * rational * surprise * (2 / prior.length**2)
        coupling = slope + surprise * (weights[0] + 2 * weights[1] * (1 + linear @ linear.T))
        bends = 2 * weights[0] * (surprise @ squares)
        pull = coupling @ linear - slope.sum(axis=1)[:, np.newaxis] * linear
        pull += (bends[:, :-1] + bends[:, -1:]) * linear
        stretched = inputs * kernel.stretches
        if prior.shear_deviation:
            below = np.tri(inputs.shape[1], k=-1, dtype=np.bool_)
            gradient[prior.lengths.stop :] = (stretched.T @ pull)[below]
            pull = pull @ kernel.shear.T
        by_input = (pull * stretched).sum(axis=0)
        by_wave = weights[2] * ((surprise @ waves) * waves).sum(axis=0)
        by_input += by_wave.reshape(len(by_input), -1).sum(axis=1)
        gradient[prior.lengths] = -np.bincount(prior.owners, by_input) - penalties
        return value, gradient * self.deviation + standard

    def best_guess(self, last: Vector | None) -> tuple[Vector, float]:
        """The best of the prior's mean, the last fit and two variants of it, with its misfit."""
        guesses = np.zeros((4, len(self.mean)))
        if last is not None:
            guesses[1:] = (last - self.mean) / self.deviation
        # A weak trend and a strong warp hold each other in place, so strong trends are tried too.
        guesses[2:, :_FIRST_LENGTH] = [[0, 2.5, 0, 0], [0, 0, 2.5, 0]]
        misfits = [self(guess, sloped=False)[0] for guess in guesses]
        return guesses[np.argmin(misfits)], min(misfits)


def fit(prior: Prior, inputs: Matrix, warped: Warped, start: Vector | None, steps: int) -> Vector:
    """About so many steps of L-BFGS-B towards the most probable hyperparameters."""
    from scipy.optimize import minimize

    misfit = Misfit(prior, inputs, warped)
    first = misfit.best_guess(start)[0]
    if prior.sparsity:
        # The likelihood is flat in a very long length, so an ignored variable would never return.
        first[prior.lengths] = np.minimum(first[prior.lengths], 1.0)
    bounds, options = [(-3.5, 3.5)] * len(first), {"maxfun": steps, "maxls": 6, "ftol": 1e-4}
    found = minimize(misfit, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    parameters: Vector = misfit.mean + misfit.deviation * found.x
    return parameters


class Posterior:
    """What a process expects of the warped values.

    The `believed` inputs have no value. Each is taken to have the one that is expected, which
    removes the doubt around it: the kriging believer of Ginsbourger, Le Riche and Carraro (2010).
    """

    def __init__(
        self, prior: Prior, parameters: Vector, inputs: Matrix, warped: Warped, believed: Matrix
    ) -> None:
        self._kernel = kernel = Kernel(prior, parameters)
        count, self._features = len(inputs), kernel.features(every := np.vstack((inputs, believed)))
        covariance = kernel.between(self._features, self._features)[0]
        signal = covariance[:, :count].copy()
        covariance.flat[:: len(covariance) + 1] += kernel.noise * prior.noise_factors(every)
        self._inverse = _inverse_factor(covariance)
        known = self._inverse[:count, :count]
        warp, whitened, self._variance, _ = _likeliest(known, warped)
        self._alpha = known.T @ whitened
        self.zero = float(warped.zeros[warp])
        self.noise = math.sqrt(self._variance * kernel.noise)
        self.fitted: Vector = signal @ self._alpha
        """The expected value at each input, and then at each believed one."""

    def left_out_errors(self) -> Vector:
        """By how much each value is missed when it is predicted from all others (equation 5.12)."""
        known = self._inverse[: len(self._alpha), : len(self._alpha)]
        errors: Vector = self._alpha / (known * known).sum(axis=0)
        return errors

    def mean(self, inputs: Matrix) -> Vector:
        covariance = self._kernel.between(self._kernel.features(inputs), self._features)[0]
        return covariance[:, : len(self._alpha)] @ self._alpha

    def predict(self, inputs: Matrix) -> tuple[Vector, Vector]:
        """The mean and the standard deviation, without the noise."""
        from scipy.linalg.blas import dtrmm

        features = self._kernel.features(inputs)
        covariance = self._kernel.between(features, self._features)[0]
        mean = covariance[:, : len(self._alpha)] @ self._alpha
        whitened = dtrmm(1.0, self._inverse, covariance.T, lower=True, overwrite_b=True)
        linear, squares, waves = (np.vecdot(part, part) for part in features)
        own = 1 + self._kernel.weights @ np.array([1 + linear + squares, (1 + linear) ** 2, waves])
        left = np.maximum(own - np.vecdot(whitened.T, whitened.T), 0.1 * _JITTER * own)
        return mean, np.sqrt(self._variance * left)
