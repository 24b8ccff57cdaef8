"""Every new best of a run, by the evaluation that found it."""

import math

import numpy as np

from skerry_engine.core.failures import failed
from skerry_engine.core.outcomes import Outcomes


class History:
    """Each improvement of one minimised objective. The run's own trace keeps only some."""

    def __init__(self, tolerance: float) -> None:
        self.rows: list[dict[str, float]] = []
        self._tolerance = tolerance
        self._evaluations = 0
        self._best = math.inf

    def add(self, outcomes: Outcomes, *, paid: bool = True) -> None:
        before = self._evaluations
        self._evaluations += len(outcomes.values) * paid
        if not np.fmin.reduce(outcomes.values, initial=math.inf) < self._best:
            return
        counts = ~failed(outcomes)
        if (excesses := outcomes.excesses(self._tolerance)) is not None:
            counts &= (excesses <= 0).all(axis=1)
        best = np.minimum.accumulate(np.where(counts, outcomes.values, math.inf))
        best = np.minimum(np.append(math.inf, best), self._best)
        found = np.flatnonzero(best[1:] < best[:-1]) + 1
        found = found if paid else found[-1:]
        self._best = best.item(-1)
        self.rows += [
            {"evaluations": before + count * paid, "value": value}
            for count, value in zip(found.tolist(), best[found].tolist(), strict=True)
        ]
