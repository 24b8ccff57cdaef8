"""The hypervolume of a front: exact where that is quick, and else a deterministic estimate."""

import math
import sys
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skerry_engine.core.arrays import Matrix, Vector

MOST_EXACT_POINTS = {4: 2000, 5: 400, 6: 100, 7: 40, 8: 25}
"""The most points whose volume is exact, by the number of objectives. They take milliseconds."""
_RAYS = 16_384
_MOST_RAYS_TIMES_POINTS = 50_000_000
_MOST_REMEMBERED_BYTES = 20_000
_MARGIN = 0.1
"""How far a reference lies beyond a front, as a share of its range, so that its ends add volume."""


class Volume(NamedTuple):
    value: float
    estimated: bool = False


class Reference(NamedTuple):
    """The point that volumes are measured from. It and the fronts are in the user's own sign."""

    point: Vector
    signs: Vector
    """1 for an objective that is minimised, and -1 for one that is maximised."""

    @classmethod
    @np.errstate(over="ignore")
    def beyond(cls, fronts: Iterable[Matrix], signs: Vector) -> "Reference | None":
        """A point that every member of these fronts dominates. None if they have no members."""
        values = np.vstack([np.empty((0, len(signs))), *fronts]) * signs
        if not len(values):
            return None
        worst = values.max(axis=0)
        spread = worst - values.min(axis=0)
        # Where all points share a value, any margin will do, since it scales all volumes alike.
        point = worst + np.where(spread > 0, _MARGIN * spread, 1.0)
        point = np.maximum(point, np.nextafter(worst, math.inf)).clip(max=sys.float_info.max)
        return cls(point * signs + 0.0, signs)

    def volume(self, front: Matrix) -> Volume:
        values, point = front * self.signs, self.point * self.signs
        values = values[(values < point).all(axis=1)]
        if len(values) <= MOST_EXACT_POINTS.get(len(point), math.inf):
            return Volume(_exact(values, point))
        estimate = _remembered if values.nbytes <= _MOST_REMEMBERED_BYTES else _estimate
        return Volume(estimate(values.tobytes(), point.tobytes()), True)

    def curve(self, history: Matrix) -> Matrix:
        """Rows of evaluations and volume, from rows of evaluations and one member's values.

        Thinning can cost a front a little volume. No front counts for more than a later one, so
        the curve never falls, and ends at the last front's volume.
        """
        places, starts = np.unique(history[:, 0], return_index=True)
        volumes = [self.volume(front).value for front in np.split(history[:, 1:], starts)[1:]]
        return np.column_stack((places, np.minimum.accumulate(volumes[::-1])[::-1]))


def _exact(values: Matrix, point: Vector) -> float:
    import moocore

    return min(float(moocore.hypervolume(values, ref=point)), sys.float_info.max)


@np.errstate(over="ignore")
def _estimate(front: bytes, corner: bytes) -> float:
    import moocore

    point = np.frombuffer(corner)
    # Rays are spread evenly over directions, which suits a front only if its sides are alike.
    sides = point / 2 - np.frombuffer(front).reshape(-1, len(point)) / 2
    longest = sides.max(axis=0)
    rays = min(_RAYS, _MOST_RAYS_TIMES_POINTS // len(sides) + 1)
    share = moocore.hv_approx(-sides / longest, ref=0.0, nsamples=rays, method="Rphi-FWE+")
    return min(float(share * np.prod(2 * longest)), sys.float_info.max)


# An estimate takes many milliseconds, and a page asks about the same fronts again and again.
_remembered = lru_cache(maxsize=512)(_estimate)
