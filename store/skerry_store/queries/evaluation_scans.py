"""All of a job's evaluations as arrays. Their numbers are stored as bytes, which SQL cannot order.

One scan serves a page's table, its charts and importance, and is kept until the job has more rows.
Points and `info` stay in the database, as they can be large.
"""

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from itertools import chain
from typing import Any, Protocol

import numpy as np
from sqlalchemy import (
    ColumnElement,
    Connection,
    LargeBinary,
    Text,
    case,
    func,
    select,
    tuple_,
    type_coerce,
)

from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector
from skerry_engine.core.curves import stopped
from skerry_engine.core.failures import failed
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.spec.problem import Outline
from skerry_store.db import points
from skerry_store.db.bulk import read_columns
from skerry_store.db.database import Database, follow_indexes
from skerry_store.db.errors import ConflictError
from skerry_store.db.tables import evaluations
from skerry_store.db.tables import runs as run_rows
from skerry_store.queries import job_views
from skerry_store.queries.reading import job_number

MOST_SCANNED = 2_000_000
STATUSES = ("feasible", "infeasible", "stopped", "failed", "withdrawn")
FEASIBLE, INFEASIBLE, STOPPED, FAILED, WITHDRAWN = range(5)
"""Those from STOPPED on have no value."""

_CHUNK_ROWS = 20_000
_CHUNK_NUMBERS = 1_000_000
_KEYS_A_STATEMENT = 1000
_KEPT_SCANS = 32
_KEPT_ROWS = 2 * MOST_SCANNED
_RUN, _INDEX = evaluations.c["run", "index"]
# A point outside the bounds or between steps counts as infeasible, so it is never the best.
_STATED = case(
    *((evaluations.c.state == STATUSES[status], status) for status in (STOPPED, WITHDRAWN)),
    (evaluations.c.stray.is_not(None), INFEASIBLE),
    else_=FEASIBLE,
).label("stated")


@dataclass(frozen=True)
class Scan:
    """A row for each evaluation, in the order of run and index."""

    runs: Indices
    indices: Indices
    values: Matrix
    statuses: Indices
    started_at: Vector
    seconds: Vector
    workers: Indices
    """Places in `worker_names`."""
    worker_names: list[str | None]

    def __len__(self) -> int:
        return len(self.runs)

    @classmethod
    def joined(cls, scans: Sequence["Scan"]) -> "Scan":
        names: list[str | None] = []
        workers = []
        for scan in scans:
            workers.append(scan.workers + len(names))
            names += scan.worker_names
        plain = [field.name for field in fields(cls) if not field.name.startswith("worker")]
        columns = {name: np.concatenate([getattr(scan, name) for scan in scans]) for name in plain}
        return cls(**columns, workers=np.concatenate(workers), worker_names=names)


class Source(Protocol):
    """Rows that can be filtered and sorted: a job's `Snapshot`, or a chain's history."""

    @property
    def scan(self) -> Scan: ...

    def numbers(self, key: str, place: int) -> Vector: ...

    def texts(self, key: str) -> Iterator[str | None]: ...


@dataclass(frozen=True)
class Snapshot:
    """A scan, and the transaction in which more of the same rows can be read."""

    connection: Connection
    job: int
    scan: Scan

    def numbers(self, key: str, place: int) -> Vector:
        """One of the numbers in a binary column."""
        if key == "point" and points.any_short(self.connection, self.job):
            query = select(evaluations.c.point).where(evaluations.c.job == self.job)
            rows = points.streamed(self.connection, self.job, query.order_by(_RUN, _INDEX))
            return np.array([np.frombuffer(row[key], "<f8")[place] for row in rows])
        eight_bytes = func.substr(evaluations.c[key], 8 * place + 1, 8, type_=LargeBinary)
        return np.frombuffer(b"".join(self._chunks(eight_bytes, _CHUNK_ROWS)), "<f8")

    def texts(self, key: str) -> Iterator[str | None]:
        """A text column as it is stored. Texts may be long, so fewer are read at a time."""
        column = type_coerce(evaluations.c[key], Text)
        return chain.from_iterable(self._chunks(column, _CHUNK_ROWS // 4))

    def _chunks(self, column: ColumnElement[Any], size: int) -> Iterator[Any]:
        for start in range(0, len(self.scan), size):
            after = _key_before(self.scan.runs, self.scan.indices, start)
            yield _chunk(self.connection, self.job, [column.label("cell")], after, size)[0]


# Requests for one job wait for each other, and so share a scan.
_LOCKS = [threading.Lock() for _ in range(16)]
_kept: OrderedDict[tuple[Database, str, int], Scan] = OrderedDict()
_keeping = threading.Lock()


def paid_outline(database: Database, job_id: str) -> Outline:
    problem, outline = job_views.spec(database, job_id).problem, job_views.outline(database, job_id)
    if not outline.paid:
        raise ConflictError(
            f"only python and external jobs keep their evaluations, not {problem.type}"
        )
    return outline


@contextmanager
def snapshots(database: Database, job_ids: Sequence[str]) -> Iterator[list[Snapshot]]:
    """One for each job, all in one transaction."""
    outlines = {job_id: paid_outline(database, job_id) for job_id in job_ids}
    with _LOCKS[hash(job_ids[-1]) % len(_LOCKS)], database.read() as connection:
        follow_indexes(connection)
        yield [_snapshot(database, connection, *one) for one in outlines.items()]


def _snapshot(
    database: Database, connection: Connection, job_id: str, outline: Outline
) -> Snapshot:
    job = job_number(connection, job_id)
    rows = select(_RUN).where(evaluations.c.job == job).limit(MOST_SCANNED + 1).subquery()
    count = connection.execute(select(func.count()).select_from(rows)).scalar_one()
    if count > MOST_SCANNED:
        raise ConflictError(
            f"a job's evaluations are sorted, filtered and drawn up to {MOST_SCANNED:,}, and "
            "this one has more: export them"
        )
    amended = connection.scalar(select(func.sum(run_rows.c.amended)).where(run_rows.c.job == job))
    scan = _kept.get(key := (database, job_id, int(amended or 0)))
    # Rows are only added between two amendments, so a scan with the right count is up to date.
    if scan is None or len(scan) != count:
        scan = _scan(connection, job, outline, count)
    with _keeping:
        _kept[key] = scan
        _kept.move_to_end(key)
        while len(_kept) > _KEPT_SCANS or sum(map(len, _kept.values())) > _KEPT_ROWS:
            _kept.popitem(last=False)
    return Snapshot(connection, job, scan)


def statuses_of(outcomes: Outcomes, outline: Outline) -> Indices:
    excesses = outcomes.excesses(outline.tolerance)
    violating: Mask = np.zeros(len(outcomes), bool)
    if excesses is not None:
        violating |= (excesses > 0).any(axis=1)
    cases = [stopped(outcomes, outline.steps), failed(outcomes), violating]
    return np.select(cases, [STOPPED, FAILED, INFEASIBLE], FEASIBLE)


def rows_at(
    connection: Connection, job: int, runs: Indices, indices: Indices, columns: Sequence[Any]
) -> list[Any]:
    """These columns, with `point`, of the evaluations with these keys, in the keys' order."""
    found = {}
    query = select(*dict.fromkeys([_RUN, _INDEX, *columns])).where(evaluations.c.job == job)
    for run in np.unique(runs).tolist():
        wanted = np.sort(indices[runs == run]).tolist()
        for start in range(0, len(wanted), _KEYS_A_STATEMENT):
            some = wanted[start : start + _KEYS_A_STATEMENT]
            # Without the range, PostgreSQL reads all of a run for which it has no statistics yet.
            among = _INDEX.in_(some) & _INDEX.between(some[0], some[-1])
            for row in connection.execute(query.where(run == _RUN, among)).mappings():
                found[run, row["index"]] = row
    keys = zip(runs.tolist(), indices.tolist(), strict=True)
    return points.whole_rows(connection, job, [found[key] for key in keys])


def _scan(connection: Connection, job: int, outline: Outline, count: int) -> Scan:
    names: dict[str | None, int] = {}
    runs, indices, statuses, workers = np.empty((4, count), np.int64)
    started_at, seconds = np.empty((2, count))
    values = np.empty((count, outline.objectives))
    limits = [key for key in ("constraints", "equalities") if getattr(outline, key)]
    columns = evaluations.c["run", "index", "started_at", "seconds", "worker", "value", *limits]
    size = min(_CHUNK_ROWS, _CHUNK_NUMBERS // (1 + outline.constraints + outline.equalities))
    for start in range(0, count, size):
        rows = slice(start, start + size)
        after = _key_before(runs, indices, start)
        stated, *chunk = _chunk(connection, job, [_STATED, *columns], after, size)
        runs[rows], indices[rows], started_at[rows], seconds[rows], who, *packed = chunk
        for name in dict.fromkeys(who):
            names.setdefault(name, len(names))
        workers[rows] = list(map(names.__getitem__, who))
        values[rows], *parts = (np.frombuffer(part, "<f8").reshape(len(who), -1) for part in packed)
        outcomes = Outcomes(values[rows], **dict(zip(limits, parts, strict=True)))
        statuses[rows] = stated
        found = np.maximum(statuses_of(outcomes, outline), statuses[rows])
        statuses[rows] = np.where(statuses[rows] == STOPPED, STOPPED, found)
    values[statuses >= STOPPED] = np.nan
    return Scan(runs, indices, values, statuses, started_at, seconds, workers, list(names))


def _key_before(runs: Indices, indices: Indices, row: int) -> tuple[int, int]:
    return (int(runs[row - 1]), int(indices[row - 1])) if row else (-1, 0)


def _chunk(
    connection: Connection, job: int, columns: list[Any], after: tuple[int, int], size: int
) -> list[Any]:
    query = select(*columns).where(evaluations.c.job == job, tuple_(_RUN, _INDEX) > after)
    return read_columns(connection, query.order_by(_RUN, _INDEX).limit(size))
