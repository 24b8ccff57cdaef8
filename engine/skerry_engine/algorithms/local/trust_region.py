"""A trust-region method on a quadratic model of the points that it has evaluated.

As in NEWUOA (Powell, 2006), the first model comes from 2n + 1 points along the axes, and every
later one changes the Hessian as little as the values allow, in the Frobenius norm. The deviations:

- The model is fitted afresh to the nearest points, and may miss a point by more the farther away
  it is. So no point has to be chosen for removal, and a step may have any number of points.
- The old Hessian may also be scaled as a whole, as in self-scaling BFGS.
- Distances are measured in a metric that slowly follows the Hessian, so that the region is an
  ellipsoid and an ill-conditioned function becomes a round one.
- A geometry step goes where the model's gradient is least certain.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgesv, dsyevd

from skerry_engine.algorithms.local.multistart import dots, free
from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import INFEASIBLE, KEY

_FIRST_RADIUS = 0.23
_LAST_RADIUS = 1e-11
_KINK_RADIUS, _KINK_EVALUATIONS = 3e-4, 15
"""A small region that has cut every step for this long, for each real, is closing in on a kink."""
_MOST_POINTS = 110
_STEP_LENGTHS = (1.0, 2.5, 0.4)
"""In radii: those that a step tries side by side, as far as the batch has room."""
_CUBIC = 0.0015
_MISFIT = 6e-6
"""The variances of the cubic terms and of a point's own error, beside the Hessian's change."""
_RESCALING = 2.0
"""The variance of the factor on the old Hessian."""
_METRIC_RATE = 0.02
_METRIC_FADE = 0.04
"""For each evaluation, how far the metric moves to the Hessian's, and the share that it forgets."""
_FLATTEST = 0.04
"""Curvatures below this share of the median stretch the metric no further."""
_OUTDONE = 0.03
"""A run ends once its nearest values differ by this share of its lag behind the best point."""
_EARLY, _LATE_MERIT = 400, 0.1
"""After so many evaluations for each real it has little to add, but may creep on for ever."""
_GEOMETRY_STEP = 0.9
_SPARSE = 2.2
"""In radii: the length of a geometry step, and how near about n points should lie."""


class TrustRegion(Solver):
    """The first run moves to any better point that another solver finds. Later ones start anew."""

    name = "trust_region"
    saved = (
        *("base", "points", "values", "hessian", "axes", "radius"),
        *("trials", "predicted", "sparse", "repairing", "runs", "cut_short", "leads"),
    )

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._reals = np.flatnonzero(context.cube.levels == 0)
        self._n = n = len(self._reals)
        self._room = min(int(0.6 * (n + 1) * (n + 2)), max(_MOST_POINTS, 4 * n))
        self._count = min(context.batch, 2 * n + 1)
        self.base = self.values = self.predicted = np.empty(0)
        """`base` gives the whole variables, and `predicted` the gains of the model's steps."""
        self.points = self.trials = self.hessian = self.axes = np.empty((0, 0))
        """The rows of `axes` are the region's semi-axes at radius 1."""
        self.radius, self.runs = 0.0, 0
        self.leads = False
        self.cut_short = 0.0
        """The evaluations since the model's lowest point last lay within the region."""
        self.sparse = self.repairing = False
        """Whether few points lie near the best one, and whether a step has failed for that."""

    @property
    def suits_problem(self) -> bool:
        return self.leads and not self.context.kinked and self.merit == 1

    @property
    def merit(self) -> float:
        return 1.0 if self.context.spent < _EARLY * self._n else _LATE_MERIT

    def ask(self) -> Matrix:
        if self.runs == 1:
            self._follow()
        stuck = self.radius < _KINK_RADIUS and self.cut_short > _KINK_EVALUATIONS * self._n
        if stuck and self.runs == 1:
            # BFGS gets one descent. The run goes on after it, as the kink may have been passed.
            self.context.kinked, self.cut_short, stuck = True, -math.inf, False
        if stuck or self.radius < _LAST_RADIUS or len(self.values) < 2 or not self._propose():
            self._begin()
        candidates = np.tile(self.base, (len(self.trials), 1))
        candidates[:, self._reals] = self.trials
        return candidates

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        keys, self.repairing = scores[:, KEY], False
        self.cut_short += len(keys)
        best_before = self.values.min(initial=math.inf)
        self.leads = bool(keys.min() <= self.context.best_key < best_before)
        if len(self.predicted):
            best = keys[: len(self.predicted)].argmin()
            ratio = (self.values[0] - keys[best]) / max(self.predicted[best], 1e-300)
            self._resize(ratio, self._distance(self.trials[best]))
        elif len(self.values) == 1 and self._n == self.context.dimension:
            # The last trial moved all variables at once. Is its change the sum of theirs?
            changes = keys[: self._n] - self.values[0]
            miss = abs(keys[-1] - self.values[0] - changes.sum())
            self.context.separable = bool(self._n > 2 and miss < 1e-9 * np.abs(changes).sum())
        usable = keys < INFEASIBLE
        self._add(self.trials[usable], keys[usable])
        return True

    def _begin(self) -> None:
        context, n = self.context, self._n
        self.base = (
            context.best if context.best_key < math.inf else self.stream.uniform(context.dimension)
        )
        centre = self.base[self._reals]
        if self.runs:
            centre = 0.1 + 0.8 * self.stream.uniform(n)
        self.points, self.values, self.predicted = np.empty((0, n)), np.empty(0), np.empty(0)
        self.hessian, self.axes, self.radius = np.zeros((n, n)), np.eye(n), _FIRST_RADIUS
        sides = centre + _FIRST_RADIUS * np.array([[1.0], [-1.0]])
        # Where one side lies past a bound, its point goes twice as far along the other side.
        sides = np.where(sides == sides.clip(0.0, 1.0), sides, 3 * centre - 2 * sides)
        self.trials = np.where(np.tile(np.eye(n, dtype=bool), (2, 1)), sides.repeat(n, 0), centre)
        if self.runs or context.best_key == math.inf:
            self.trials = np.vstack((centre, self.trials))
        else:
            self.trials = np.vstack((self.trials, sides[0]))
            self._add(centre[np.newaxis], np.array([context.best_key]))
        self.runs, self.cut_short = self.runs + 1, 0

    def _follow(self) -> None:
        context = self.context
        if len(self.values) and context.best_key < self.values.min():
            self.base, best = context.best, context.best[self._reals]
            self._add(best[np.newaxis], np.array([context.best_key]))
            self.radius = max(self.radius, min(0.3 * self._distance(best), _FIRST_RADIUS))

    def _add(self, points: Matrix, values: Vector) -> None:
        self.points, self.values = np.vstack((self.points, points)), np.append(self.values, values)

    def _distance(self, point: Vector) -> float:
        """From the model's centre, in its metric."""
        return float(np.linalg.norm(np.linalg.solve(self.axes.T, point - self.points[0])))

    def _resize(self, ratio: float, length: float) -> None:
        """By the ratio of a step's gain to the predicted one."""
        if length < 0.9 * self.radius:
            self.cut_short = min(self.cut_short, 0)
        if ratio > 0.7:
            self.radius = max(0.56 * self.radius, min(1.65 * length, 1.0))
        elif ratio > 0.1:
            self.radius = max(0.65 * self.radius, length)
        elif self._count > 1:
            self.radius *= 0.68
        else:
            self.repairing = self.sparse
            if not self.sparse or length < 0.1 * self.radius:
                self.radius *= 0.75

    def _propose(self) -> bool:
        """Fit the model and choose the trials. False where the run has nothing more to find."""
        unit, best = self.radius * self.axes, self.values.argmin()
        centre, inverse = self.points[best], np.linalg.inv(unit)
        offsets = (self.points - centre) @ inverse
        squares = dots(offsets, offsets)
        squares[best] = -1.0
        nearest = squares.argsort(kind="stable")[: self._room]
        self.points, self.values = self.points[nearest], self.values[nearest]
        self.sparse = bool(squares[nearest[: int(0.85 * self._n) + 1][-1]] > _SPARSE**2)
        rises = self.values[1:] - self.values[0]
        lag = self.values[0] - self.context.best_key
        if rises[: 2 * self._n].max() <= max(1e-14 * abs(self.values[0]), _OUTDONE * lag):
            return False
        gradient, hessian, covariance = fit(
            offsets[nearest[1:]], rises, unit @ self.hessian @ unit.T
        )
        moving = free(centre, inverse @ gradient)
        if not (np.isfinite(hessian).all() and moving.any()):
            return False
        self.hessian = inverse @ hessian @ inverse.T
        curvatures, directions, _ = dsyevd(hessian)
        self._adapt_metric(curvatures, directions)
        if not moving.all():
            within = np.linalg.svd(unit[:, ~moving])[0][:, self._n - moving.sum() :]
            curvatures, directions, _ = dsyevd(within.T @ hessian @ within)
            directions = within @ directions

        count = 0 if self.repairing else 1 + (self._count >= 3) + (self._count >= 8)
        steps = np.zeros((count, self._n))
        for at, length in enumerate(_STEP_LENGTHS[:count]):
            steps[at] = directions @ lowest_within(gradient @ directions, curvatures, length)
            if at and np.array_equal(steps[at], steps[0]):
                steps[at] *= length**0.5
        self.trials = (centre + steps @ unit * moving).clip(0.0, 1.0)
        steps = (self.trials - centre) @ inverse
        self.predicted = -dots(steps, gradient + steps @ hessian / 2)
        if count:
            centre, gradient = self.trials[0], gradient + steps[0] @ hessian
        if count < self._count:
            self._add_geometry_steps(centre, gradient, covariance, unit)
        return bool(np.isfinite(self.trials).all())

    def _add_geometry_steps(
        self, centre: Vector, gradient: Vector, covariance: Matrix, unit: Matrix
    ) -> None:
        """Along the directions of least certain slope, downhill unless a bound is in the way."""
        unsure = dsyevd(covariance)[1].T[::-1]
        unsure *= np.where(unsure @ gradient > 0, -_GEOMETRY_STEP, _GEOMETRY_STEP)[:, np.newaxis]
        moves = np.vstack((unsure, -unsure))[: self._count - len(self.trials)] @ unit
        cut = (centre + moves).clip(0.0, 1.0) - centre
        moves[dots(cut, cut) < dots(moves, moves) / 4] *= -1
        self.trials = np.vstack((self.trials, (centre + moves).clip(0.0, 1.0)))

    def _adapt_metric(self, curvatures: Vector, directions: Matrix) -> None:
        """Shorten the axes along high curvatures, at the same volume, and round them a little."""
        sizes, rate = np.abs(curvatures), min(_METRIC_RATE * self._count, 0.5)
        logs = np.log(np.maximum(sizes, _FLATTEST * np.sort(sizes)[self._n // 2] + 1e-300))
        shrinks = np.exp((rate / 2 * (logs.mean() - logs)).clip(-0.5, 0.5))
        _, lengths, axes = np.linalg.svd((directions * shrinks).T @ self.axes)
        logs = np.log(np.maximum(lengths, 1e-7 * lengths[0]))
        self.axes = np.exp((logs - logs.mean()) * (1 - rate * _METRIC_FADE))[:, np.newaxis] * axes


def fit(offsets: Matrix, rises: Vector, hessian: Matrix) -> tuple[Vector, Matrix, Matrix]:
    """The gradient, the new Hessian and the gradient's covariance, from rises over the centre.

    This is Powell's linear system, read as a Gaussian process with a polynomial kernel.
    """
    m, n = offsets.shape
    products, curved = offsets @ offsets.T, dots(offsets @ hessian, offsets) / 2
    squares = products.diagonal()
    typical = np.sort(np.abs(curved[: 2 * n]) / np.maximum(squares[: 2 * n], 1e-30))[min(n, m // 2)]
    typical += 1e-9 * rises[: 2 * n].min() + 1e-300
    shape = curved / typical
    kernel = products * products * (1 + _CUBIC * products) + _RESCALING * np.outer(shape, shape)
    kernel.flat[:: m + 1] += _MISFIT * squares**3 + 1e-10 * squares + 1e-14
    scales = 1 / np.sqrt(kernel.diagonal() + squares)
    system, right = np.empty((m + n, m + n)), np.zeros((m + n, n + 1))
    system[:m, :m], system[m:, m:] = kernel * scales * scales[:, np.newaxis], -1e-8 * np.eye(n)
    system[m:, :m] = offsets.T * scales
    system[:m, m:] = system[m:, :m].T
    right[:m, 0], right[m:, 1:] = (rises - curved) * scales, -np.eye(n)
    solution = dgesv(system, right)[2]
    weights = solution[:m, 0] * scales
    factor = max(1 + _RESCALING * (weights @ shape) / typical, 0.1)
    return solution[m:, 0], factor * hessian + 2 * (offsets.T * weights) @ offsets, solution[m:, 1:]


def lowest_within(slopes: Vector, curvatures: Vector, radius: float) -> Vector:
    """The lowest point of a separable quadratic in a ball, by Newton's method on the multiplier."""
    least = max(1e-12 * np.abs(curvatures).max() - curvatures.min(), 0.0) + 1e-300
    shift = max(least, (np.abs(slopes) / radius - curvatures).max())
    for _ in range(8):
        step = -slopes / (curvatures + shift)
        if (length := math.sqrt(step @ step)) < 1.03 * radius:
            break
        shift += (length / radius - 1) * length**2 / (step @ (step / (curvatures + shift)))
    return step
