"""An island's counts, best candidate and rows of statistics, kept by steps while tapes are played.

The steps do for a whole round what `Island.tell` does, and the island takes it over afterwards.
"""

import math
import struct

import numpy as np

from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY, VALUE, score_into
from skerry_engine.jit.tape import step
from skerry_engine.recording.records import GENERATION_COLUMNS
from skerry_engine.runtime.island import Island

MOST_ROUNDS = 128
"""Between `load` and `unload`. Each round may add an improvement and a row."""

# The island's own counts, the improvements and rows so far, and where the play has to stop.
_EVALUATIONS, _GENERATION, _GENERATION_START, _INVALID, _LAST_INVALID, _GAINS, _ROWS = range(7)
_ROUNDS_LEFT, _ALLOWANCE, _LARGEST, _HALTS_AT, _UNTIL_ROW = range(7, 12)
_COUNTS = struct.Struct("12q")
# An improvement is a score, followed by its evaluation and generation.
_FOUND_AT = VALUE + 1


class Tally:
    def __init__(self, island: Island) -> None:
        self._island, self._recorder = island, island.recorder
        self._counts, self._found = np.zeros(_UNTIL_ROW + 1, np.int64), np.zeros(2, np.int64)
        self._gains = np.empty((1 + MOST_ROUNDS, _FOUND_AT + 2))
        """The first row is the best that the island had before."""
        self._point, self._target = np.empty(island.problem.space.dimension), island.target
        self._rows = np.empty((MOST_ROUNDS, len(GENERATION_COLUMNS)))

    def load(self, rounds: int, largest: float) -> None:
        island, recorder, generation = self._island, self._recorder, self._island.generation
        own = island.evaluations, generation, island.generation_start, island.invalid
        ends = rounds, island.allowance, int(min(largest, island.allowance))
        # The recorder itself has to see each generation if it keeps more than plain rows.
        halts = (
            (island.halts_at, -(generation + 1) % recorder.every) if recorder.is_plain else (0, 1)
        )
        _COUNTS.pack_into(self._counts.data, 0, *own, island.last_invalid, 0, 0, *ends, *halts)
        self._gains[0, KEY], self._gains[0, VALUE] = island.best.key, island.best.value

    def unload(self) -> None:
        island, recorder = self._island, self._recorder
        counts = self._counts.tolist()
        island.evaluations, island.generation, island.generation_start = counts[:_INVALID]
        island.invalid, island.last_invalid, gains, rows = counts[_INVALID:_ROUNDS_LEFT]
        if found := self._gains[1 : 1 + gains].tolist():
            for _, violation, value, evaluation, _ in found:
                if not violation:
                    island.trace.note(int(evaluation), value)
            island.best.replace(found[-1], self._point, *map(int, found[-1][_FOUND_AT:]))
        if rows:
            recorder.logbook.extend(self._rows[:rows])
            recorder.recorded = island.generation - island.generation % recorder.every

    def stop_after_round(self) -> None:
        self._counts[_ROUNDS_LEFT] = 0

    def check_size(self, candidates: int) -> None:
        """The result is 1 if so many cannot be evaluated at once."""
        _is_below(self._counts, _LARGEST, candidates)
        _is_below(self._counts, _ALLOWANCE, candidates)

    def score(self, scores: Matrix, outcomes: Outcomes) -> None:
        problem = self._island.problem
        score_into(scores, self._found, outcomes, problem.signs, problem.outline.tolerance)

    def count(self, points: Matrix, scores: Matrix) -> None:
        best = self._gains, self._point, np.array([self._target])
        _count(points, scores, self._found, self._counts, *best)

    def check_row(self) -> None:
        """The result is 1 if the generation that is ending gets a row."""
        _is_below(self._counts, _UNTIL_ROW, 1)

    def end_generation(self) -> None:
        logbook, every = self._recorder.logbook, self._recorder.every
        _end_generation(
            self._counts, self._gains, logbook.figures, self._rows, logbook.island, every
        )

    def check_end(self) -> None:
        """The result is 1 if no more rounds are to be played."""
        _is_below(self._counts, _ROUNDS_LEFT, 1)
        _is_below(self._counts, _ALLOWANCE, 1)


@step
def _is_below(counts: Indices, which: int, bound: int) -> int:
    return 1 if counts[which] < bound else 0


@step
def _count(
    points: Matrix,
    scores: Matrix,
    found: Indices,
    counts: Indices,
    gains: Matrix,
    point: Vector,
    target: Vector,
) -> None:
    best, gain = found[0], counts[_GAINS] + 1
    if scores[best, KEY] < gains[gain - 1, KEY]:
        for j in range(_FOUND_AT):
            gains[gain, j] = scores[best, j]
        for j in range(point.size):
            point[j] = points[best, j]
        gains[gain, _FOUND_AT] = counts[_EVALUATIONS] + best + 1
        gains[gain, _FOUND_AT + 1], counts[_GAINS] = counts[_GENERATION] + 1, gain
        if scores[best, KEY] <= target[0]:
            counts[_HALTS_AT] = 0
    counts[_EVALUATIONS] += len(scores)
    counts[_INVALID] += found[1]
    counts[_ROUNDS_LEFT] -= 1
    counts[_ALLOWANCE] -= len(scores)


@step
def _end_generation(
    counts: Indices, gains: Matrix, figures: Vector, rows: Matrix, island: int, every: int
) -> None:
    counts[_GENERATION] += 1
    counts[_GENERATION_START] = counts[_EVALUATIONS]
    counts[_LAST_INVALID], counts[_INVALID] = counts[_INVALID], 0
    if counts[_GENERATION] >= counts[_HALTS_AT]:
        counts[_ROUNDS_LEFT] = 0
    if not counts[_UNTIL_ROW]:
        row, counts[_UNTIL_ROW] = rows[counts[_ROWS]], every
        row[0], row[1], row[2] = island, counts[_GENERATION], counts[_EVALUATIONS]
        row[3], row[4], row[5], row[6] = figures[0], figures[1], figures[2], figures[3]
        row[7], row[8] = gains[counts[_GAINS], VALUE], figures[4]
        row[9], row[10] = counts[_LAST_INVALID], math.nan
        counts[_ROWS] += 1
    counts[_UNTIL_ROW] -= 1
