"""Going on with a run that has lost its checkpoint. All that it has stored stays."""

from dataclasses import dataclass

from sqlalchemy import Connection, Table, delete, func, select, update
from sqlalchemy.sql import ColumnElement

from skerry_engine.core.arrays import Matrix
from skerry_engine.evaluation.record import Candidate
from skerry_store.db.database import Database
from skerry_store.db.tables import (
    Kind,
    State,
    candidates,
    checkpoints,
    evaluations,
    generations,
    populations,
    results,
    runs,
    work,
)
from skerry_store.evaluations import archive, records
from skerry_store.evaluations.candidates import Pool
from skerry_store.jobs import progress
from skerry_store.jobs.rows import JobRow, fail_job
from skerry_store.queries import trace_views
from skerry_store.work.leases import Lease, fenced

MOST_RESTARTS = 10


@dataclass(frozen=True)
class Stored:
    """Where a run's records end."""

    first_index: int  # above every candidate that it has offered
    evaluations: int
    islands: list[tuple[int, int]]  # each one's last generation or -1, and its evaluations by then
    trace: Matrix
    under_way: list[Candidate]
    added: set[int]  # the numbers of the records that cost no budget


def start_over(connection: Connection, job: JobRow, run: int) -> bool:
    """Drop a run's checkpoint, and end any lease on it. False if the run has ended.

    Evaluators keep their work, so that no value is lost.
    """
    own = (work.c.job == job.number) & (work.c.run == run)
    connection.execute(delete(work).where(own, work.c.kind == Kind.SHARD))
    connection.execute(
        delete(checkpoints).where(checkpoints.c.work.in_(select(work.c.id).where(own)))
    )
    archive.forget(connection, job.number, run)
    ready = {"state": State.READY, "worker": None, "token": work.c.token + 1, "ready_at": job.now}
    whole = update(work).where(own, work.c.kind == Kind.RUN)
    return bool(connection.execute(whole.values(ready)).rowcount)


def drop_checkpoint(database: Database, lease: Lease) -> None:
    """One that cannot be read."""
    with fenced(database, lease) as (connection, job):
        start_over(connection, job, lease.run)
        counting = update(runs).where(_of_run(runs, lease)).values(restarts=runs.c.restarts + 1)
        restarts = connection.execute(counting.returning(runs.c.restarts)).scalar_one()
        if restarts % MOST_RESTARTS == 0:
            message = (
                f"run {lease.run} could not read its checkpoint {MOST_RESTARTS} times;"
                " check that all workers run the same version, then resume"
            )
            fail_job(connection, job, {"message": message})


def next_index(connection: Connection, job: int, run: int) -> int:
    """Above every candidate that the run has offered, and every record that it has."""
    return 1 + max(
        _last(connection, table, "index", job, run) for table in (candidates, evaluations)
    )


def reopen(database: Database, lease: Lease, islands: int) -> Stored | None:
    """Number the run's next candidates after its earlier ones.

    None while a round is unfinished. An `async` run takes its open candidates over.
    """
    with fenced(database, lease) as (connection, job):
        under_way = Pool(connection, lease.job, lease.run).open()
        if under_way and job.evaluators is None:
            return None
        progress.gather(connection, job, lease.run)
        first_index = next_index(connection, lease.job, lease.run)
        numbering = update(runs).where(_of_run(runs, lease)).values(first_index=first_index)
        spent = connection.execute(numbering.returning(runs.c.evaluations)).scalar_one()
        reported = select(results.c.result, results.c.trace).where(_of_run(results, lease))
        result, trace = connection.execute(reported).first() or ({}, b"")
        ends = [_end_of(connection, lease, island) for island in range(islands)]
        added = records.added(connection, lease.job, lease.run)
    return Stored(first_index, spent, ends, trace_views.rows_of(trace, result), under_way, added)


def _end_of(connection: Connection, lease: Lease, island: int) -> tuple[int, int]:
    rows = select(generations.c.generation, generations.c.evaluations).where(
        _of_run(generations, lease), generations.c.island == island
    )
    last = connection.execute(rows.order_by(generations.c.generation.desc()).limit(1)).first()
    # With `record_every`, the populations are ahead of the rows. A first one may be unfinished.
    whole = populations.c.kept | (populations.c.generation > 0)
    own = whole & (populations.c.island == island)
    shown = _last(connection, populations, "generation", lease.job, lease.run, own)
    generation, spent = last or (-1, 0)
    return max(generation, shown), spent


def _last(
    connection: Connection,
    table: Table,
    column: str,
    job: int,
    run: int,
    *where: ColumnElement[bool],
) -> int:
    of_run = (table.c.job == job) & (table.c.run == run)
    last = connection.scalar(select(func.max(table.c[column])).where(of_run, *where))
    return -1 if last is None else int(last)


def _of_run(table: Table, lease: Lease) -> ColumnElement[bool]:
    return (table.c.job == lease.job) & (table.c.run == lease.run)
