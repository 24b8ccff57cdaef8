"""Objectives in units of a front's own range."""

import numpy as np

from skerry_engine.core.arrays import Mask, Matrix, Vector

_FARTHEST = 1e12
_TRADE_OFF = 0.01
"""α: a point is ignored if another is worse by only this share of how much it is better."""


@np.errstate(over="ignore")
def normalized(values: Matrix, leading: int | None = None) -> Matrix:
    """The values scaled so that the front, which is in the `leading` rows, spans 0 to 1.

    With three objectives or more, a point that is terrible in one of them can escape dominance by
    a hair in the others. Such points, which α-dominance finds (Ikeda, Kita and Kobayashi, 2001),
    come to lie above 1.
    """
    offsets = values / 2 - values.min(axis=0) / 2
    scaled = _over(offsets, offsets.max(axis=0))
    scaled = _over(scaled, scaled[:leading].max(axis=0))
    if values.shape[1] == 2:
        return scaled
    # Scaling by the range is distorted by such a point, and scaling by the upper quartile misses
    # a sparse part of the front. So a point is ignored only if it is α-dominated under both.
    front = scaled[:leading]
    upper_quartile = np.sort(front, axis=0)[3 * len(front) // 4]
    proper = _alpha_undominated(front) | _alpha_undominated(_over(front, upper_quartile))
    return _over(scaled, front[proper].max(axis=0))


def _alpha_undominated(scaled: Matrix) -> Mask:
    import moocore

    blended = scaled + _TRADE_OFF * scaled.mean(axis=1, keepdims=True)
    undominated: Mask = moocore.is_nondominated(blended)
    return undominated


def _over(offsets: Matrix, ranges: Vector) -> Matrix:
    return np.minimum(offsets / np.where(ranges > 0, ranges, 1.0), _FARTHEST)
