"""Clearing away a deleted job's rows, in chunks that keep other writers waiting only briefly."""

from sqlalchemy import (
    Connection,
    Table,
    any_,
    column,
    delete,
    exists,
    func,
    insert,
    select,
    tuple_,
    update,
)
from sqlalchemy.types import NullType

from skerry_engine.problems.known import SavedRows
from skerry_store.db.database import Clock, Database, follow_indexes
from skerry_store.db.tables import (
    archives,
    candidates,
    contexts,
    datasets,
    evaluations,
    generations,
    jobs,
    known,
    populations,
    purges,
)

REST_SECONDS = 0.05
# Emptying SQLite's log holds writers up, and fails during a long read, so it is tried rarely.
_ERASING_REST_SECONDS = 5.0
_CHUNK_ROWS = {
    generations: 20_000,
    evaluations: 5_000,
    candidates: 5_000,
    populations: 200,
    archives: 20_000,
    contexts: 200,
}


def begin(connection: Connection, job: int) -> None:
    """Delete the job's own row, with all that depends on it, and leave the rest to `purge_some`."""
    knew = connection.scalar(select(known.c.dataset).where(known.c.job == job))
    automatic = (datasets.c.id == knew) & (datasets.c.kind == SavedRows.kind)
    # Without this lock, two jobs deleted at once could each see the other, and keep the dataset.
    connection.execute(select(datasets.c.id).where(automatic).with_for_update())
    connection.execute(delete(jobs).where(jobs.c.number == job))
    connection.execute(delete(datasets).where(automatic, ~exists().where(known.c.dataset == knew)))
    connection.execute(insert(purges), {"job": job})


def purge_some(database: Database, job: int | None = None) -> bool:
    """Delete one more chunk, or return False. The rest between chunks holds for all workers."""
    due = select(purges.c.job).where(
        purges.c.due_at <= Clock() if job is None else purges.c.job == job
    )
    with database.write() as connection:
        job = connection.scalar(due.limit(1).with_for_update(skip_locked=True))
        if job is None:
            return False
        is_cleared = _delete_chunks(connection, job)
        rest = _ERASING_REST_SECONDS if is_cleared else REST_SECONDS
        connection.execute(update(purges).where(purges.c.job == job).values(due_at=Clock() + rest))
    if is_cleared and database.erase_deleted():
        with database.write(durable=False) as connection:
            connection.execute(delete(purges).where(purges.c.job == job))
    return True


def _delete_chunks(connection: Connection, job: int) -> bool:
    return all(_delete_chunk(connection, table, job) for table in _CHUNK_ROWS)


def _delete_chunk(connection: Connection, table: Table, job: int) -> bool:
    """True if that was the last of the job's rows in this table."""
    key, rows = list(table.primary_key), _CHUNK_ROWS[table]
    if connection.dialect.name == "postgresql":  # it would scan on past the boundary used below
        follow_indexes(connection)
        address = column("ctid", NullType)
        first = select(address).where(table.c.job == job).order_by(*key).limit(rows).correlate(None)
        chunk = delete(table).where(address == any_(func.array(first.scalar_subquery())))
        return connection.execute(chunk).rowcount < rows
    boundary = connection.execute(
        select(*key).where(table.c.job == job).order_by(*key).offset(rows).limit(1)
    ).first()
    chunk = delete(table).where(table.c.job == job)
    if boundary is not None:
        chunk = chunk.where(tuple_(*key[1:]) < tuple(boundary[1:]))
    connection.execute(chunk)
    return boundary is None
