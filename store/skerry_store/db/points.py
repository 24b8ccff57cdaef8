"""How points are stored: whole, or as the few numbers in which they differ from a context.

In co-evolution, thousands of candidates share all but one species' variables. Their context is a
row of `contexts`, which never changes and stays as long as its job. A short point is the context's
digest, the numbers that differ, their places, and one more byte. So its length is odd, which that
of a whole point never is.
"""

from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b
from itertools import zip_longest
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, RowMapping, Select, bindparam, exists, select, text

from skerry_engine.evaluation.record import Candidate
from skerry_store.db.database import Database
from skerry_store.db.errors import NotFoundError
from skerry_store.db.tables import contexts

_FEWEST_VARIABLES = 64
_MOST_CHANGED = 0.25
_DIGEST_BYTES, _CHANGE_BYTES = 16, 12
_ROWS_AT_ONCE = 100
_ADD = text(
    "INSERT INTO contexts (job, digest, point) VALUES (:job, :digest, :point)"
    " ON CONFLICT DO NOTHING"
)
_READ = select(contexts.c.point).where(
    contexts.c.job == bindparam("job"), contexts.c.digest == bindparam("digest")
)

# A named tuple with a `point`, such as a candidate or a record.
_Pointed = TypeVar("_Pointed", bound=Any)


def shortened(connection: Connection, job: int, given: Sequence[_Pointed]) -> Sequence[_Pointed]:
    """As they are to be stored. The job must be locked, since this stores their contexts.

    A point that is far from the last context becomes the next, if the point after it is near.
    """
    if len(given) < 2 or len(given[0].point) < 8 * _FEWEST_VARIABLES:
        return given
    # As bits, so that -0.0 differs from 0.0.
    rows: list[Any] = [np.frombuffer(one.point, "<u8") for one in given]
    stored, context, digest = [], None, b""
    for one, row, following in zip_longest(given, rows, rows[1:]):
        places = _changes(row, context)
        if places is None and _changes(row, following) is not None:
            context, digest = row, blake2b(one.point, digest_size=_DIGEST_BYTES).digest()
            connection.execute(_ADD, {"job": job, "digest": digest, "point": one.point})
            places = _changes(row, context)
        if places is None:
            stored.append(one)
        else:
            parts = digest, row[places].tobytes(), places.astype("<u4").tobytes(), b"\0"
            stored.append(one._replace(point=b"".join(parts)))
    return stored


def whole(connection: Connection, job: int, stored: Iterable[_Pointed]) -> list[_Pointed]:
    """Candidates or records as they were before `shortened`."""
    stored = [*stored]
    points = _expanded(connection, job, [one.point for one in stored])
    return [
        one if point is one.point else one._replace(point=point)
        for one, point in zip(stored, points, strict=True)
    ]


def read_whole(database: Database, job: int, stored: list[Candidate]) -> list[Candidate]:
    """As `whole`, in a transaction of its own if any point is short."""
    if not any(len(one.point) % 2 for one in stored):
        return stored
    with database.read(single=True) as connection:
        return whole(connection, job, stored)


def whole_rows(connection: Connection, job: int, rows: Sequence[RowMapping]) -> list[Any]:
    """As `whole`, for the rows of a query."""
    points = _expanded(connection, job, [row["point"] for row in rows])
    return [
        row if point is row["point"] else {**row, "point": point}
        for row, point in zip(rows, points, strict=True)
    ]


def streamed(connection: Connection, job: int, query: Select[*tuple[Any, ...]]) -> Iterator[Any]:
    """As `whole_rows`, for more than fit into memory."""
    with connection.execute(query.execution_options(yield_per=_ROWS_AT_ONCE)) as result:
        for rows in result.mappings().partitions():
            yield from whole_rows(connection, job, rows)


def any_short(connection: Connection, job: int) -> bool:
    return bool(connection.scalar(select(exists().where(contexts.c.job == job))))


def _expanded(connection: Connection, job: int, points: Sequence[bytes]) -> list[bytes]:
    read: dict[bytes, NDArray[np.uint64]] = {}

    def expand(point: bytes) -> bytes:
        digest, count = point[:_DIGEST_BYTES], (len(point) - _DIGEST_BYTES) // _CHANGE_BYTES
        if digest not in read:
            if (context := connection.scalar(_READ, {"job": job, "digest": digest})) is None:
                raise NotFoundError("the job has just been deleted")
            read[digest] = np.frombuffer(context, "<u8")
        row, places = read[digest].copy(), _DIGEST_BYTES + 8 * count
        numbers = np.frombuffer(point, "<u8", count, _DIGEST_BYTES)
        row.put(np.frombuffer(point, "<u4", count, places), numbers)
        return row.tobytes()

    return [expand(point) if len(point) % 2 else point for point in points]


def _changes(row: Any, other: Any) -> NDArray[np.intp] | None:
    """The places in which two rows differ. None if there are many, or there is no other row."""
    if other is None:
        return None
    places: NDArray[np.intp] = (row != other).nonzero()[0]
    return places if len(places) <= _MOST_CHANGED * len(row) else None
