"""What is recorded of an island: which generations get a row, and which populations are kept."""

import math
from itertools import accumulate
from typing import Protocol

from skerry_engine.analysis.front import Front
from skerry_engine.core.arrays import Matrix
from skerry_engine.core.state import Stateful
from skerry_engine.problems.problem import Problem
from skerry_engine.recording.best import Best
from skerry_engine.recording.fronts import FrontRecord
from skerry_engine.recording.records import Population, Records
from skerry_engine.recording.statistics import Logbook, optima_held

# The generations whose populations the dashboard plays back: the first thirty, then ever fewer.
_FILMED = frozenset(accumulate(range(1, 100), lambda g, k: g + max(1, g * k // 400), initial=0))


class Recorded(Protocol):
    """What a recorder reads of its island."""

    generation: int
    evaluations: int
    epoch_start: int
    last_invalid: int
    best: Best

    @property
    def populated(self) -> bool: ...

    def current(self) -> tuple[Matrix, Matrix]: ...

    def whole_front(self) -> Front: ...

    def population(self, *, kept: bool = False) -> Population: ...


class Recorder(Stateful):
    saved = ("recorded", "largest_hypervolume")

    def __init__(
        self,
        logbook: Logbook,
        problem: Problem,
        every: int,
        film: bool,
        hypervolume: FrontRecord | None,
    ) -> None:
        self._problem = problem
        self.every = every
        self.film = film
        self._hypervolume = hypervolume
        self.is_plain = not film and hypervolume is None and problem.outline.optima is None
        """Whether rows of plain statistics are all that it records."""
        self.logbook = logbook
        self._frames: list[Population] = []
        self._drained_at = -1
        self.recorded = -1
        """The last generation that has a row."""
        self.largest_hypervolume = math.nan

    def add(self, island: Recorded) -> None:
        """Take note of the generation that has just ended."""
        generation = island.generation
        if self.film and generation in _FILMED and island.populated:
            self._frames.append(island.population(kept=True))
        keep = generation % self.every == 0
        if keep or self._hypervolume is not None:
            self._record(island, keep)

    def close(self, island: Recorded) -> None:
        """Record the island's last generation, if it has no row yet."""
        if self.recorded < island.generation:
            self._record(island)

    def drain(self, island: Recorded) -> Records:
        populations, self._frames = self._frames, []
        moment = island.evaluations + island.generation + island.epoch_start
        if island.populated and moment != self._drained_at:
            populations.append(island.population())
            self._drained_at = moment
        return Records(self.logbook.drain(), populations)

    def _record(self, island: Recorded, keep: bool = True) -> None:
        if not island.populated:
            return
        best, volume, outline, held = island.best.value, None, self._problem.outline, math.nan
        if self._hypervolume is not None:
            volume = self._hypervolume.volume(island.whole_front().scores)
            if volume > self.largest_hypervolume or math.isnan(self.largest_hypervolume):
                self.largest_hypervolume = volume
            best = self.largest_hypervolume
        if not keep:
            return
        if outline.optima is not None:
            held = float(optima_held(island.population().whole_points(), outline))
        self.logbook.measure(*island.current())
        counts = island.generation, island.evaluations, island.last_invalid
        self.logbook.record(counts, best, held, volume)
        self.recorded = island.generation
