"""Records as rows of the table `evaluations`."""

from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

from sqlalchemy import Connection, bindparam, delete, func, select, tuple_, update

from skerry_engine.core.failures import headline
from skerry_engine.evaluation.record import FAILED, NOTES, Record, as_record
from skerry_engine.spec.columns import ANSWER_KEYS
from skerry_engine.spec.problem import Outline
from skerry_store.db import points
from skerry_store.db.bulk import insert_rows
from skerry_store.db.database import Database, follow_indexes
from skerry_store.db.tables import COUNTS, evaluations
from skerry_store.evaluations.candidates import among, in_chunks

_PAGE_NUMBERS = 200_000
_AT_ONCE = 100
_READ = ("run", "index", "point", *ANSWER_KEYS, "curve", "state", *NOTES)
COLUMNS = ("job", *_READ, "failure")

_OF_JOB = select(*evaluations.c[_READ]).where(evaluations.c.job == bindparam("of_job"))
_OF_RUN = _OF_JOB.where(evaluations.c.run == bindparam("of_run"))
_LAST = _OF_RUN.with_only_columns(func.max(evaluations.c.index))
_REMOVE = delete(evaluations).where(_OF_RUN.whereclause, among(evaluations.c.index))  # type: ignore[arg-type]
_AMONG = _OF_RUN.where(among(evaluations.c.index))


def rows_of(job: int, records: Sequence[Record], outline: Outline) -> list[tuple[Any, ...]]:
    """Their `COLUMNS`. Each part of an answer has its own, so that a query can read it alone."""
    parts = [slice(*ends) for ends in pairwise(accumulate((0, *(8 * n for n in outline.widths))))]
    return [
        (
            job,
            *record[:3],
            *[record.answer[part] or None for part in parts],
            *record[4:],
            headline(record.error) if record.state == FAILED else None,
        )
        for record in records
    ]


def insert(connection: Connection, job: int, records: Sequence[Record], outline: Outline) -> None:
    if records:
        insert_rows(connection, evaluations, COLUMNS, rows_of(job, records, outline))


def remove(connection: Connection, job: int, run: int, numbers: Sequence[int]) -> None:
    for some in in_chunks(numbers):
        connection.execute(_REMOVE, {"of_job": job, "of_run": run} | some)


def mark(connection: Connection, job: int, run: int, **marked: Collection[int]) -> None:
    """Set each of these columns in the rows with those numbers."""
    rows = update(evaluations).where(evaluations.c.job == job, evaluations.c.run == run)
    for column, numbers in marked.items():
        for some in in_chunks([*numbers]):
            connection.execute(rows.where(among(evaluations.c.index)).values({column: True}), some)


def added(connection: Connection, job: int, run: int) -> set[int]:
    """The numbers of those that nobody asked for."""
    numbers = _OF_RUN.with_only_columns(evaluations.c.index).where(evaluations.c.added)
    return {*connection.scalars(numbers, {"of_job": job, "of_run": run})}


def of_run(connection: Connection, job: int, run: int) -> Iterator[Record]:
    """Those that count, in order."""
    counting = _OF_RUN.where(COUNTS).order_by(evaluations.c.index)
    for rows in connection.execute(counting, {"of_job": job, "of_run": run}).partitions(_AT_ONCE):
        yield from _records(connection, job, rows)


def find(connection: Connection, job: int, run: int, numbers: Sequence[int]) -> list[Record]:
    """Withdrawn ones too."""
    of_run: dict[str, object] = {"of_job": job, "of_run": run}
    # A run also looks for each new round, whose numbers are mostly above all that are stored.
    last = connection.scalar(_LAST, of_run) if numbers else None
    chunks = in_chunks([] if last is None else [number for number in numbers if number <= last])
    rows = [row for some in chunks for row in connection.execute(_AMONG, of_run | some).all()]
    return _records(connection, job, rows)


def pages(
    database: Database, job: int, outline: Outline, run: int | None = None
) -> Iterator[list[Record]]:
    """Those that count, in order. Each page is a transaction of its own."""
    key = evaluations.c["run", "index"]
    size = max(1, _PAGE_NUMBERS // (outline.space.dimension + sum(outline.widths) + len(NOTES)))
    query = _OF_JOB.where(COUNTS).order_by(*key).limit(size)
    query, last = query if run is None else query.where(key.run <= run), (run or 0, -1)
    while True:
        with database.read() as connection:
            follow_indexes(connection)
            rows = connection.execute(query.where(tuple_(*key) > last), {"of_job": job}).all()
            page = _records(connection, job, rows)
        if page:
            yield page
        if len(rows) < size:
            return
        last = rows[-1][0], rows[-1][1]


def _records(connection: Connection, job: int, rows: Sequence[Sequence[Any]]) -> list[Record]:
    stored = (as_record((*row[:3], b"".join(filter(None, row[3:8])), *row[8:])) for row in rows)
    return points.whole(connection, job, stored)
