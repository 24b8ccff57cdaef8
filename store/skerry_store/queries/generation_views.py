"""A job's statistics rows, paged and thinned.

Every read walks from island to island by index seeks and fetches only rows that it returns, so its
time does not depend on how many are stored.
"""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, Field
from sqlalchemy import Connection, bindparam, select, tuple_

from skerry_store.db.database import Database, follow_indexes
from skerry_store.db.tables import generations
from skerry_store.queries import job_views, trace_views
from skerry_store.queries.parameters import Generation, Number, Points, read_cursor, write_cursor
from skerry_store.queries.reading import reading

_table = generations.c
_SHOWN = [column for column in _table if column is not _table.job]
# SQLAlchemy's names are a subclass of str, which is ten times slower to write as JSON.
_NAMES = tuple(str(column.name) for column in _SHOWN)
_SPENT, _BEST, _SO_FAR = map(_NAMES.index, ("evaluations", "best", "best_so_far"))

GenerationRow = tuple[Any, ...]


class Selection(BaseModel):
    run: Number | None = None
    island: Number | None = None
    first: Generation | None = Field(None, alias="from", description="The first generation.")
    last: Generation | None = Field(None, alias="to", description="The last generation.")
    points: Points | None = Field(None, description="Thin each island to this many rows.")


class RowPage(NamedTuple):
    rows: list[GenerationRow]
    next: str | None


_OF_JOB = _table.job == bindparam("job")
_OF_ISLAND = _OF_JOB & (_table.run == bindparam("run")) & (_table.island == bindparam("island"))
_IN_RANGE = _OF_ISLAND & _table.generation.between(bindparam("first"), bindparam("last"))
_NEXT_ISLAND = (
    select(_table.run, _table.island)
    .where(
        _OF_JOB, tuple_(_table.run, _table.island) >= tuple_(bindparam("run"), bindparam("island"))
    )
    .order_by(_table.run, _table.island)
    .limit(1)
)
_RANGE = select(*_SHOWN).where(_IN_RANGE).order_by(_table.generation).limit(bindparam("limit"))
_LATEST = select(_table.generation).where(_IN_RANGE).order_by(_table.generation.desc()).limit(1)
# With an ORDER BY, PostgreSQL would read the whole island and filter it.
_PICKED = select(*_SHOWN).where(
    _OF_ISLAND, _table.generation.in_(bindparam("picked", expanding=True))
)


def columns(database: Database, job_id: str) -> tuple[str, ...]:
    """With several objectives, `best` is a hypervolume and is given under that name too."""
    several = job_views.spec(database, job_id).problem.objectives > 1
    return (*_NAMES, "hypervolume") if several else _NAMES


def page(
    database: Database, job_id: str, wanted: Selection, *, limit: int, cursor: str | None = None
) -> RowPage:
    """Rows of `columns`, in order of run, island and generation."""
    from_run, from_island, from_generation = read_cursor(cursor, 3) if cursor else (0, 0, 0)
    spec = job_views.spec(database, job_id)
    rows: list[GenerationRow] = []
    with reading(database, job_id) as (connection, job):
        follow_indexes(connection)
        for run, island in _islands(connection, job, wanted, from_run, from_island):
            scope = {
                "job": job,
                "run": run,
                "island": island,
                "first": wanted.first or 0,
                "last": 2**62 if wanted.last is None else wanted.last,
            }
            start = from_generation if (run, island) == (from_run, from_island) else 0
            room = limit + 1 - len(rows)
            if wanted.points:
                picked = _thin(connection, scope, spec.record_every, wanted.points)
                picked = picked[bisect_left(picked, start) :][:room]
                rows += sorted(map(tuple, connection.execute(_PICKED, {**scope, "picked": picked})))
            else:
                scope |= {"first": max(start, scope["first"]), "limit": room}
                rows += map(tuple, connection.execute(_RANGE, scope).all())
            if len(rows) > limit:
                break
    following = write_cursor(*rows.pop()[:3]) if len(rows) > limit else None
    if spec.problem.objectives > 1:
        rows = [(*row, row[_BEST]) for row in _with_volumes(database, job_id, rows)]
    return RowPage(rows, following)


def _with_volumes(
    database: Database, job_id: str, rows: list[GenerationRow]
) -> Iterator[GenerationRow]:
    """Fills in the hypervolumes, which a problem without a `reference` does not store."""
    spec = job_views.spec(database, job_id)
    islands = spec.islands.count if spec.islands else 1
    with reading(database, job_id) as (connection, job):
        if (point := trace_views.shared_reference(connection, job)) is None:
            yield from rows
            return
        for run, own in groupby(rows, key=lambda row: row[0]):
            places, volumes = trace_views.curve(connection, job, spec.problem, run, point).T
            for row in map(list, own):
                # The islands' shares of a budget differ by one evaluation at most.
                passed = np.searchsorted(places, (row[_SPENT] + 1) * islands)
                if passed and row[_BEST] is None:
                    row[_BEST] = row[_SO_FAR] = volumes.item(passed - 1)
                yield tuple(row)


def _islands(
    connection: Connection, job: int, wanted: Selection, run: int, island: int
) -> Iterator[tuple[int, int]]:
    """The wanted islands that have rows, from the given one on."""
    if wanted.run is not None and run < wanted.run:
        run, island = wanted.run, 0
    while True:
        if wanted.island is not None:
            run, island = run + (island > wanted.island), wanted.island
        found = connection.execute(_NEXT_ISLAND, {"job": job, "run": run, "island": island}).first()
        if found is None or wanted.run not in (None, found.run):
            return
        run, island = found
        if wanted.island in (None, island):
            yield run, island
            island += 1


def _thin(connection: Connection, scope: dict[str, int], every: int, points: int) -> list[int]:
    """Evenly spaced recorded generations in the scope, with the first and the last among them.

    An island records the multiples of `every` and its last, so their numbers need no scan.
    """
    latest: int | None = connection.scalar(_LATEST, scope)
    if latest is None:
        return []
    earlier = range(-(-scope["first"] // every) * every, latest, every)
    count = min(points - 1, len(earlier))
    return [*(earlier[place * len(earlier) // count] for place in range(count)), latest]
