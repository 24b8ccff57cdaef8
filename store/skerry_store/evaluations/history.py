"""A chain of extensions as one history: what its first job knew, then what each job paid for."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, repeat, takewhile
from typing import Any

import numpy as np

from skerry_engine.analysis.importance import Importance, importance, too_wide
from skerry_engine.core.arrays import Indices, Matrix, Vector, to_matrix, to_rows
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.evaluation.record import DONE, Record
from skerry_engine.problems.known import KnownRows
from skerry_engine.problems.known.rows import EVERY_RUN, UNDER_WAY
from skerry_engine.spec.columns import ANSWER_KEYS
from skerry_engine.spec.problem import Outline
from skerry_store.db.database import Database
from skerry_store.db.errors import ConflictError, InvalidFieldError
from skerry_store.db.tables import evaluations
from skerry_store.evaluations import known, records
from skerry_store.queries import chain_views, evaluation_scans, job_views
from skerry_store.queries.evaluation_scans import (
    FEASIBLE,
    INFEASIBLE,
    STATUSES,
    WITHDRAWN,
    Scan,
    Snapshot,
)

_MOST_FOR_IMPORTANCE = 2000


@dataclass(frozen=True)
class History:
    """`scan` has the rows of all parts. `numbers` and `texts` can be read while it is open."""

    database: Database
    outline: Outline
    known: KnownRows
    snapshots: list[Snapshot]
    jobs: list[str | None]
    """By part, the oldest first. Part 0 is what was known, and has no job."""
    parts: Indices
    scan: Scan

    @classmethod
    @contextmanager
    def opened(cls, database: Database, job_id: str) -> Iterator["History"]:
        outline = evaluation_scans.paid_outline(database, job_id)
        alike = takewhile(
            lambda earlier: _fits(job_views.outline(database, earlier), outline),
            reversed(chain_views.extended(database, job_id)),
        )
        jobs = [job_id, *alike][::-1]
        given, first = _known(database, jobs[0])
        with evaluation_scans.snapshots(database, jobs) as snapshots:
            scans = [first, *(one.scan for one in snapshots)]
            parts = np.repeat(np.arange(len(scans)), [*map(len, scans)])
            yield cls(database, outline, given, snapshots, [None, *jobs], parts, Scan.joined(scans))

    @classmethod
    def of(cls, database: Database, job_id: str) -> "History":
        with cls.opened(database, job_id) as history:
            return history

    def numbers(self, key: str, place: int) -> Vector:
        if key == "point":
            given = self.known.points[:, place]
        else:
            given = self.known.answers[
                :, sum(self.outline.widths[: ANSWER_KEYS.index(key)]) + place
            ]
        return np.concatenate([given, *(one.numbers(key, place) for one in self.snapshots)])

    def texts(self, key: str) -> Iterator[str | None]:
        return chain(repeat(None, len(self.known)), *(one.texts(key) for one in self.snapshots))

    def counts(self) -> Indices:
        """For each row, how many evaluations its run had with it; 0 for one that is withdrawn."""
        rows = np.flatnonzero(self.scan.statuses != WITHDRAWN)
        order = rows[np.argsort(self.scan.runs[rows], kind="stable")]
        runs, counts = self.scan.runs[order], np.zeros(len(self.scan), np.int64)
        shared = np.where(runs == EVERY_RUN, 0, np.count_nonzero(runs == EVERY_RUN))
        counts[order] = np.arange(1, len(runs) + 1) - np.searchsorted(runs, runs) + shared
        return counts

    def rows(self, places: Indices, columns: Any = evaluations.c) -> list[Any]:
        """As the table `evaluations` holds them, in the order of `places`."""
        given = places[self.parts[places] == 0]
        found = dict(zip(given.tolist(), self._known_rows(given), strict=True))
        with self.database.read() as connection:
            for part, snapshot in enumerate(self.snapshots, 1):
                own = places[self.parts[places] == part]
                keys = self.scan.runs[own], self.scan.indices[own]
                rows = evaluation_scans.rows_at(connection, snapshot.job, *keys, columns)
                found.update(zip(own.tolist(), rows, strict=True))
        return [found[place] for place in places.tolist()]

    def points(self, places: Indices) -> Matrix:
        rows = self.rows(places, [evaluations.c.point])
        return to_matrix([row["point"] for row in rows], self.outline.space.dimension)

    def _known_rows(self, places: Indices) -> list[dict[str, Any]]:
        states = [STATUSES[one] if one > INFEASIBLE else DONE for one in self.scan.statuses[places]]
        numbers = to_rows(self.known.points[places]), to_rows(self.known.answers[places])
        made = [*map(Record, self.known.runs[places].tolist(), places.tolist(), *numbers, states)]
        rows = records.rows_of(0, made, self.outline)
        return [dict(zip(records.COLUMNS, row, strict=True)) for row in rows]


def _fits(earlier: Outline, last: Outline) -> bool:
    """Whether an earlier job's stored rows mean the same in the last one's problem.

    If not, they count as known to the job after it, which has them with its own variables.
    """

    def layout(outline: Outline) -> str:
        unbounded = [replace(one, low=0, high=0, bounds=()) for one in outline.space.variables]
        # As text, since Python takes the choices 1 and true for equal.
        return repr((outline.paid, outline.widths, unbounded))

    old, new = earlier.space, last.space
    return layout(earlier) == layout(last) and all((new.low <= old.low) & (old.high <= new.high))


@lru_cache(maxsize=2)
def _known(database: Database, job_id: str) -> tuple[KnownRows, Scan]:
    """Those with an answer. Their places stand for their indices."""
    outline, given = job_views.outline(database, job_id), known.load(database, job_id)
    kept = given.runs != UNDER_WAY
    given = KnownRows(given.points[kept], given.answers[kept], given.runs[kept])
    outcomes = Outcomes.from_table(given.answers, outline.widths)
    least = np.where(outline.space.holds(given.points), FEASIBLE, INFEASIBLE)
    statuses = np.maximum(evaluation_scans.statuses_of(outcomes, outline), least)
    values = np.where(
        statuses[:, None] > INFEASIBLE, np.nan, given.answers[:, : outline.objectives]
    )
    places, untimed = np.arange(len(given)), np.full(len(given), np.nan)
    return given, Scan(given.runs, places, values, statuses, untimed, untimed, 0 * places, [None])


def thinned(rows: Indices, most: int) -> Indices:
    """Evenly spaced, with the first and the last."""
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(np.int64)]


def importance_of(database: Database, job_id: str, objective: int | None) -> Importance:
    history = History.of(database, job_id)
    space, objectives = history.outline.space, history.outline.objectives
    if objective is not None and objective >= objectives:
        raise InvalidFieldError("objective", f"must be below {objectives}, the job's objectives")
    if refusal := too_wide(space):
        raise ConflictError(refusal)
    rows = np.flatnonzero(history.scan.statuses <= INFEASIBLE)
    if len(rows) > _MOST_FOR_IMPORTANCE:
        # A search is at its widest when it begins, so its first points say the most.
        rows = rows[np.argsort(history.counts()[rows], kind="stable")]
        half = _MOST_FOR_IMPORTANCE // 2
        rows = np.union1d(rows[:half], thinned(rows[half:], half))
    points, values = history.points(rows), history.scan.values[rows]
    inside = space.holds(points)
    chosen = slice(None) if objective is None else [objective]
    return importance(space, points[inside], values[inside][:, chosen])
