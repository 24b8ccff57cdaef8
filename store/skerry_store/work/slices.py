"""Loading leased work, and committing a slice of it with all that follows from it."""

from dataclasses import dataclass, field, replace

import numpy as np
from sqlalchemy import Connection, bindparam, delete, select

from skerry_engine.core.archive import Entries
from skerry_engine.evaluation.record import Record
from skerry_engine.recording.records import Records
from skerry_engine.spec.problem import Outline
from skerry_store.db import points
from skerry_store.db.database import Database
from skerry_store.db.tables import Kind, Status, runs, work
from skerry_store.evaluations import answering, archive, records, run_results
from skerry_store.evaluations.run_results import BestFound, RunReport
from skerry_store.jobs import history, progress
from skerry_store.jobs.rows import JobRow, change_job, is_paid, lock_job
from skerry_store.work import checkpoints, leases, steps
from skerry_store.work.leases import Lease

_RUN = select(runs.c.first_index, runs.c.restarts + runs.c.amended).where(
    runs.c.job == bindparam("job"), runs.c.run == bindparam("run")
)
_IS_SHARD = (
    (work.c.job == bindparam("job"))
    & (work.c.run == bindparam("run"))
    & (work.c.kind == Kind.SHARD)
)
_SHARDS = select(work.c.id).where(_IS_SHARD).order_by(work.c.id)
_FORGET_SHARDS = delete(work).where(_IS_SHARD)


@dataclass(frozen=True)
class Saved:
    checkpoint: bytes | None
    shards: list[bytes]  # of a run whose shards have all arrived
    first_index: int
    dropped: bool  # whether a checkpoint of the run has ever been dropped


@dataclass(frozen=True)
class Slice:
    """What was computed since the last commit."""

    checkpoint: bytes | None = None
    records: Records | None = None
    report: RunReport | None = None
    found: BestFound | None = None  # counts where there is no report
    made: int = 0  # evaluations of a built-in objective, which are only counted
    paid: list[Record] = field(default_factory=list)  # those of a user's function
    outline: Outline | None = None  # of their problem
    cost: float | None = None
    archived: Entries | None = None  # what the checkpoint has added to its archive, if it has one
    advice: str | None = None


@dataclass(frozen=True)
class Committed:
    lease: Lease | None  # the kept lease, or one on more work of the same job
    ready: int  # work rows that this commit made ready for others
    status: Status


def load(database: Database, lease: Lease) -> Saved:
    key = {"job": lease.job, "run": lease.run}
    with database.read() as connection:
        leases.require(connection, lease)
        first_index, restarts = connection.execute(_RUN, key).one()
        lent = connection.scalars(_SHARDS, key).all() if lease.kind == Kind.RUN else []
        own, *shards = (checkpoints.load(connection, row) for row in (lease.work, *lent))
    return Saved(own, [shard or b"" for shard in shards], first_index, restarts > 0)


def commit(
    database: Database,
    lease: Lease,
    done: Slice,
    step: steps.Step,
    *,
    go_on: bool = False,
    woken: int = 0,
) -> Committed:
    """Store a slice and take the next step, or raise LeaseLostError and change nothing.

    With `go_on`, the same transaction claims more of the job's work. That may be one of the
    `woken` rows, which the worker has made ready before.
    """
    generations = np.empty(0) if done.records is None else done.records.generations
    populations = history.pack(done.records.populations) if done.records else []
    finished = isinstance(step, steps.Finish)
    # An evaluator's values are stored already, so its release is no more than the end of a lease.
    durable = lease.kind != Kind.EVALUATOR or isinstance(step, steps.Fail)
    with database.write(durable=durable, seen_early=lease.kind == Kind.SHARD) as connection:
        # These rows go in before the job's lock is taken, so that its workers insert side by side.
        if len(generations):
            leases.require(connection, lease)
            history.add_generations(connection, lease.job, lease.run, generations)
        job = leases.lock_fenced(connection, lease)
        history.add_populations(connection, lease.job, lease.run, populations)
        if finished:
            steps.dismiss_all(connection, job, lease)
        if lease.kind != Kind.EVALUATOR:
            _store(connection, job, lease, done, finished)
        ready = woken + step.take(connection, job, lease)
        if isinstance(step, steps.Keep):
            kept = replace(lease, token=lease.token + 1, cost=done.cost or job.cost)
            return Committed(kept, ready, job.status)
        # The claim of a run that is out of time closes its candidates. With this run's result
        # locked already, that would break the order of locks.
        go_on = go_on and (job.seconds is None or job.runs == 1 or not is_paid(job))
        if go_on or isinstance(step, steps.Finish | steps.Fail):
            job = lock_job(connection, job.id)  # as this commit has changed it
        own = lease.work if isinstance(step, steps.Release) and lease.kind == Kind.RUN else None
        following = leases.claim_from(connection, job, lease.claimant, own) if go_on else None
    if isinstance(step, steps.Offer):
        ready += answering.wake_again(database, lease.job, [lease.run])
    return Committed(following, max(0, ready - bool(following)), job.status)


def _store(connection: Connection, job: JobRow, lease: Lease, done: Slice, finished: bool) -> None:
    if done.outline is not None:
        paid = points.shortened(connection, lease.job, done.paid)
        records.insert(connection, lease.job, paid, done.outline)
    if done.checkpoint is not None and not finished:
        checkpoints.save(connection, {lease.work: done.checkpoint})
    if done.archived is not None and finished:
        archive.forget(connection, lease.job, lease.run)
    elif done.archived:
        archive.add(connection, lease.job, lease.run, done.archived)
    if done.advice:
        change_job(connection, job, advice=done.advice)
    fraction, total = 0.0, None
    if done.report is None:
        run_results.credit(connection, lease.job, lease.run, done.found)
    else:
        # The run's new checkpoint has taken its shards back.
        connection.execute(_FORGET_SHARDS, {"job": lease.job, "run": lease.run})
        # A run whose time is up may have been overtaken by a late value.
        final = finished and not (lease.expired and is_paid(job))
        run_results.replace(connection, lease.job, lease.run, done.report, final=final)
        fraction = 1.0 if finished else done.report.fraction
        total = done.report.result["evaluations"] if final else None
    made = done.made + len(done.paid)
    progress.advance(
        connection, job, lease.run, made, fraction=fraction, total=total, cost=done.cost
    )
