"""Candidates on their way to a value, for workers and outside evaluators alike.

A run offers candidates and waits, holding no worker. An answer moves its candidate's row to
`evaluations`.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Result,
    bindparam,
    delete,
    exists,
    func,
    select,
    union_all,
    update,
)
from sqlalchemy.sql.dml import ReturningUpdate

from skerry_engine.evaluation.record import Candidate, as_candidate
from skerry_store.db import points
from skerry_store.db.bulk import insert_rows
from skerry_store.db.database import Clock, Database, is_among
from skerry_store.db.tables import Kind, State, candidates, evaluations, work

_MOST_PARAMETERS = 10_000
AS_CANDIDATE = candidates.c["run", "index", "point", "limits"]


class Offered(NamedTuple):
    point: bytes
    leased_at: float | None
    now: float


def as_stored(rows: Result[*tuple[Any, ...]]) -> list[Candidate]:
    """In order, from rows that begin with a candidate's columns. Their points may be short."""
    width = len(AS_CANDIDATE)
    return sorted(as_candidate(row[:width]) for row in rows.all())


def among(index: ColumnElement[int]) -> ColumnElement[bool]:
    """A condition that takes its parameters from `in_chunks`.

    The bounds keep PostgreSQL from scanning all of a young run, which it believes to be small.
    """
    return index.in_(bindparam("numbers")) & index.between(bindparam("low"), bindparam("high"))


def in_chunks(numbers: Sequence[int]) -> Iterator[dict[str, object]]:
    for start in range(0, len(numbers), _MOST_PARAMETERS):
        some = numbers[start : start + _MOST_PARAMETERS]
        yield {"numbers": some, "low": min(some), "high": max(some)}


def taking(*conditions: ColumnElement[bool]) -> ReturningUpdate[int, int, bytes, str]:
    """Gives the evaluator `holder` the first `count` free candidates, until they are answered."""
    first = select(candidates.c.index).where(_OPEN, _IS_FREE_FOR, *conditions)
    first = first.order_by(candidates.c.index)
    first = first.limit(bindparam("count")).with_for_update(skip_locked=True).correlate(None)
    return (
        update(candidates)
        .where(_OF_RUN, is_among(candidates.c.index, first))
        .values(evaluator=bindparam("holder"))
        .returning(*AS_CANDIDATE)
    )


_OF_RUN = (candidates.c.job == bindparam("of_job")) & (candidates.c.run == bindparam("of_run"))
_WORK_OF_RUN = (work.c.job == bindparam("of_job")) & (work.c.run == bindparam("of_run"))
_OPEN = _OF_RUN & candidates.c.open
_FREE = _OPEN & candidates.c.evaluator.is_(None)
# Those that an evaluator's row holds are free for that row: its last worker may have died, or may
# never have heard that it was given them.
_IS_FREE_FOR = func.coalesce(candidates.c.evaluator, bindparam("holder")) == bindparam("holder")
_NUMBERS = select(candidates.c.index).where(_OPEN)
_ANY_FREE = select(exists().where(_OPEN, _IS_FREE_FOR))
_POINTS = select(*AS_CANDIDATE).where(_OPEN)
_TAKE = taking()
_DISMISS_SPARE = delete(work).where(
    _WORK_OF_RUN,
    work.c.kind == Kind.EVALUATOR,
    work.c.state == State.READY,
    ~exists().where(_FREE),
    work.c.id.not_in(select(candidates.c.evaluator).where(_OPEN, candidates.c.evaluator > 0)),
)
_REMOVE = (
    delete(candidates)
    .where(_OF_RUN, among(candidates.c.index))
    .returning(candidates.c.index, candidates.c.point, candidates.c.leased_at, Clock())
)
_REMOVE_OPEN = _REMOVE.where(candidates.c.open)
_ANY_HELD = select(
    exists().where(
        candidates.c.job == bindparam("of_job"),
        candidates.c.open,
        candidates.c.evaluator.is_not(None) | (candidates.c.expires_at > Clock()),
    )
)
_LEASE = update(candidates).where(_OPEN, among(candidates.c.index))
_OFFERED = union_all(
    *(
        select(table.c.index).where(
            table.c.job == bindparam("of_job"),
            table.c.run == bindparam("of_run"),
            among(table.c.index),
        )
        for table in (candidates, evaluations)
    )
)
_CLOSE = update(candidates).where(_OPEN).values(open=False)
_IS_UNTAKEN = candidates.c.evaluator.is_(None) & candidates.c.leased_at.is_(None)
_RETRACT = delete(candidates).where(_OPEN, _IS_UNTAKEN)
_ANY_TAKEN = select(exists().where(_OPEN, ~_IS_UNTAKEN))
_ANY_SUPERSEDED = select(
    exists().where(_OF_RUN, ~candidates.c.open, _IS_UNTAKEN, among(candidates.c.index))
)
_IS_OPEN = select(exists().where(_OPEN, candidates.c.index == bindparam("number")))


class Pool:
    """One run's candidates, within a transaction."""

    def __init__(self, connection: Connection, job: int, run: int) -> None:
        self._connection = connection
        self._job = job
        self._of_run: dict[str, object] = {"of_job": job, "of_run": run}

    def any_free(self, holder: int = 0) -> bool:
        return bool(self._connection.scalar(_ANY_FREE, self._of_run | {"holder": holder}))

    def any_taken(self) -> bool:
        return bool(self._connection.scalar(_ANY_TAKEN, self._of_run))

    def any_superseded(self, numbers: Sequence[int]) -> bool:
        """Whether any of these was closed before anybody had taken it."""
        chunks = in_chunks(numbers)
        return any(self._connection.scalar(_ANY_SUPERSEDED, self._of_run | some) for some in chunks)

    def is_open(self, number: int) -> bool:
        return bool(self._connection.scalar(_IS_OPEN, self._of_run | {"number": number}))

    def open_numbers(self) -> set[int]:
        return {*self._connection.scalars(_NUMBERS, self._of_run).all()}

    def open(self) -> list[Candidate]:
        stored = as_stored(self._connection.execute(_POINTS, self._of_run))
        return points.whole(self._connection, self._job, stored)

    def never_offered(self, numbers: Sequence[int]) -> set[int]:
        unknown = set(numbers)
        for some in in_chunks(numbers):
            unknown.difference_update(self._connection.scalars(_OFFERED, self._of_run | some))
        return unknown

    def offer(self, offered: Sequence[Candidate]) -> None:
        if offered:
            stored = points.shortened(self._connection, self._job, offered)
            rows = [(self._job, *candidate, True) for candidate in stored]
            insert_rows(self._connection, candidates, ("job", *AS_CANDIDATE.keys(), "open"), rows)

    def take(self, evaluator: int, count: int) -> list[Candidate]:
        wanted = {**self._of_run, "holder": evaluator, "count": count}
        return as_stored(self._connection.execute(_TAKE, wanted))

    def dismiss_spare(self) -> None:
        """Remove the places for more evaluators, if no candidate is left for them."""
        self._connection.execute(_DISMISS_SPARE, self._of_run)

    def lease(self, numbers: Sequence[int], until: float) -> int:
        """Reserve candidates for an outside evaluator. Returns how many of them are open."""
        terms = self._of_run | {"expires_at": until}
        return sum(
            self._connection.execute(_LEASE, terms | some).rowcount for some in in_chunks(numbers)
        )

    def remove(self, numbers: Sequence[int], *, late: bool) -> dict[int, Offered]:
        """Remove and return those of these candidates that are open, or if `late`, closed too."""
        removed = self.remove_as_stored(numbers, late=late)
        whole = points.whole(self._connection, self._job, removed.values())
        return dict(zip(removed, whole, strict=True))

    def remove_as_stored(self, numbers: Sequence[int], *, late: bool) -> dict[int, Offered]:
        """As `remove`, with points that may be short."""
        statement = _REMOVE if late else _REMOVE_OPEN
        return {
            row[0]: Offered._make(row[1:])
            for some in in_chunks(numbers)
            for row in self._connection.execute(statement, self._of_run | some).all()
        }

    def retract(self) -> None:
        """Remove the candidates that nobody has ever taken."""
        self._connection.execute(_RETRACT, self._of_run)

    def close_untaken(self) -> None:
        self._connection.execute(_CLOSE.where(_IS_UNTAKEN), self._of_run)

    def close(self) -> None:
        """Keep the rows, so that a late answer can still be stored."""
        self._connection.execute(_CLOSE, self._of_run)


def any_held(database: Database, job: int) -> bool:
    with database.read(single=True) as connection:
        return bool(connection.scalar(_ANY_HELD, {"of_job": job}))
