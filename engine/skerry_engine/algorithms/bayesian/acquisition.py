"""What a candidate promises: the logarithm of its expected improvement (Ament et al., 2023).

It is weighed by the chance that each constraint is met (Gardner et al., 2014). With several
objectives, it is the largest volume that a candidate is expected to gain below one corner of the
front: the product of the objectives' expected improvements (Gaudrie et al., 2020).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import erfcx, log_ndtr

from skerry_engine.algorithms.bayesian.surface import Surface
from skerry_engine.analysis.process import Posterior
from skerry_engine.core.arrays import Mask, Matrix, Vector
from skerry_engine.core.stream import Stream

_CORNERS = 24
_FULL_DOUBT_UP_TO = 6
"""With more variables the deviations count for less: no budget could resolve all that doubt."""
_CLIMBING_STEPS = 11
_ROUGHLY, _PRECISELY = {"maxiter": 12, "ftol": 1e-5}, {"maxiter": 24, "ftol": 1e-7}
"""Active constraints pin an optimum down in a few steps, and a narrow valley does not."""
_CAUTION = 0.5
"""A greedy step stays so many standard deviations inside each constraint."""
_DIFFERENCE = 1e-4


def log_expected_improvement(gain: Matrix, deviation: Matrix) -> Matrix:
    """Given how far the mean lies below the value to beat. It stays exact far into the tail."""
    z = np.clip(gain / deviation, -1e100, 1e100)
    # The improvement of −|z| needs no subtraction of tiny numbers; that of |z| is |z| more.
    far = np.minimum(np.abs(z), 1e4)
    tail = np.log1p(-far * math.sqrt(math.pi / 2) * erfcx(far / math.sqrt(2)))
    tail -= 0.5 * (z * z + math.log(2 * math.pi))
    standard = np.where(z > 0, np.log(np.abs(z) + np.exp(tail)), tail)
    improvement: Matrix = standard + np.log(deviation)
    return improvement


def corners(values: Matrix, stream: Stream, spread: Vector | None = None) -> Matrix:
    """Values to beat: no row of `values` is below one of them in every objective."""
    if values.shape[1] == 1:
        return np.array([[values.min()]])
    import moocore

    front = values[moocore.is_nondominated(values)]
    objectives = front.shape[1]
    worst = front.max(axis=0)
    spread = np.ptp(values, axis=0) if spread is None else spread
    # A near reference fills the front in, and a far one lets it reach its ends.
    beyond = 0.05 * 20 ** (stream.chance() ** 2)
    reference = worst + 0.2 * np.ptp(front, axis=0) + beyond * spread + 1e-9
    # A point of the front is pushed outward along one objective after another, as far as it goes.
    found: Matrix = front[np.resize(stream.permutation(len(front)), _CORNERS)]
    each = np.arange(_CORNERS)
    for axis in stream.uniform(objectives, _CORNERS).argsort(axis=0, kind="stable"):
        found[each, axis] = np.inf
        blocking = (front < found[:, np.newaxis]).all(axis=2)
        found[each, axis] = np.where(blocking, front.T[axis], reference[axis, np.newaxis]).min(1)
    return found


def _walls(start: Vector, axes: Matrix, bounds: Matrix) -> list[dict[str, Any]]:
    """The cube's faces as a constraint on the steps. Those out of reach would only slow SLSQP."""
    room, slopes = np.append(start, 1 - start), np.vstack((axes.T, -axes.T))
    near = room + np.minimum(slopes * bounds[:, 0], slopes * bounds[:, 1]).sum(axis=1) < -1e-12
    sizes = np.linalg.norm(slopes[near], axis=1)
    room, slopes = room[near] / sizes, slopes[near] / sizes[:, np.newaxis]
    wall = {"type": "ineq", "fun": lambda steps: room + slopes @ steps, "jac": lambda _: slopes}
    return [wall] if near.any() else []


@dataclass(frozen=True, slots=True)
class Acquisition:
    inputs: Callable[[Matrix], Matrix]
    """From genes to the inputs of the processes."""
    objectives: list[Posterior]
    """Empty while nothing is feasible."""
    to_beat: Matrix
    constraints: list[Posterior]
    surface: Surface

    def __call__(self, genes: Matrix) -> Vector:
        inputs = self.inputs(genes)
        doubt = math.sqrt(min(_FULL_DOUBT_UP_TO / genes.shape[1], 1.0))
        promise = np.zeros((len(self.to_beat), len(genes)))
        for objective, model in enumerate(self.objectives):
            mean, deviation = model.predict(inputs)
            gain = self.to_beat[:, objective, np.newaxis] - mean
            promise += log_expected_improvement(gain, doubt * deviation)
        best: Vector = promise.max(axis=0) + self.surface.log_plausibility(inputs)
        for model in self.constraints:
            mean, deviation = model.predict(inputs)
            best += log_ndtr(np.clip((model.zero - mean) / deviation, -1e100, 1e100))
        return best

    def climb(self, start: Vector, axes: Matrix, bounds: Matrix, reals: Mask) -> Matrix:
        """Uphill from the start by L-BFGS-B, along each of the axes between its two bounds.

        The `reals` move further, to stay on the equalities.
        """
        onto = partial(self.surface.onto, movable=reals, reach=np.abs(axes).max(), close=True)
        stencil = np.vstack((np.zeros(len(start)), _DIFFERENCE * axes))

        def descent(steps: Vector) -> tuple[float, Vector]:
            values = -self(onto((start + steps @ axes).clip(0.0, 1.0) + stencil))
            return values[0], (values[1:] - values[0]) / _DIFFERENCE

        zero, options = np.zeros(len(axes)), {"maxfun": _CLIMBING_STEPS, "maxls": 6, "ftol": 1e-4}
        found = minimize(descent, zero, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return onto(np.atleast_2d(start + found.x @ axes))

    def solve(self, start: Vector, axes: Matrix, bounds: Matrix) -> Matrix | None:
        """The greedy step: the optimum of the models' own problem by SLSQP, unless it is the start.

        That lands on the active constraints, as in COBYQA (Ragonneau, 2022), where a climb only
        creeps towards them.
        """
        if not self.objectives or not axes.any():
            return None
        # Forward differences would put the optimum half a difference beside the true one.
        stencil = np.vstack((np.zeros(len(start)), _DIFFERENCE * axes, -_DIFFERENCE * axes))

        @lru_cache(1)
        def levels(*steps: float) -> Matrix:
            """A column for the value and each slack: the level, and below it the slopes."""
            inputs = self.inputs(start + np.array(steps) @ axes + stencil)
            predictions = ((model.zero, *model.predict(inputs)) for model in self.constraints)
            slacks = [zero - mean - _CAUTION * doubt for zero, mean, doubt in predictions]
            found = np.array((self.objectives[0].mean(inputs), *slacks)).T
            ahead, behind = found[1:].reshape(2, len(axes), -1)
            return np.concatenate((found[:1], (ahead - behind) / (2 * _DIFFERENCE)))

        zero = np.zeros(len(axes))
        units = np.maximum(np.linalg.norm(levels(*zero)[1:], axis=0), 1e-12)
        limits = {
            "type": "ineq",
            "fun": lambda steps: levels(*steps)[0, 1:] / units[1:],
            "jac": lambda steps: (levels(*steps)[1:, 1:] / units[1:]).T,
        }
        steps = minimize(
            lambda steps: levels(*steps)[0, 0] / units[0],
            zero,
            jac=lambda steps: levels(*steps)[1:, 0] / units[0],
            method="SLSQP",
            bounds=bounds,
            constraints=[limits] * bool(self.constraints) + _walls(start, axes, bounds),
            options=_ROUGHLY if self.constraints else _PRECISELY,
        ).x
        moved = np.abs(steps).max() > 10 * _DIFFERENCE
        return np.atleast_2d(start + steps @ axes) if moved else None

    def ranked(self, genes: Matrix, promise: Vector, climbed: Matrix) -> Matrix:
        """The genes and the climbed ones, the most promising first."""
        order = (-np.append(self(climbed), promise)).argsort(kind="stable")
        return np.vstack((climbed, genes))[order]
