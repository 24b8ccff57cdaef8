"""Loading leased work, and committing a slice of it with all that follows from it."""

from dataclasses import dataclass, field, replace

from sqlalchemy import Connection, bindparam, delete, select, text

from skerry_engine.records import Records
from skerry_store import history, leases, progress, standings, steps
from skerry_store.candidates import Evaluation, Pool
from skerry_store.database import Database
from skerry_store.job_rows import JobRow, change_job, lock_job
from skerry_store.leases import Lease
from skerry_store.standings import Find, Standing
from skerry_store.tables import Kind, Status, checkpoints, runs, work

_OWN = (
    select(checkpoints.c.content).where(checkpoints.c.work == bindparam("work")).scalar_subquery()
)
_RUN = select(runs.c.first_index, _OWN).where(
    runs.c.job == bindparam("job"), runs.c.run == bindparam("run")
)
_IS_SHARD = (
    (work.c.job == bindparam("job"))
    & (work.c.run == bindparam("run"))
    & (work.c.kind == Kind.SHARD)
)
_SHARDS = select(checkpoints.c.content).join(work).where(_IS_SHARD).order_by(work.c.id)
_FORGET_SHARDS = delete(work).where(_IS_SHARD)
_SAVE = text(
    "INSERT INTO checkpoints (work, content) VALUES (:work, :content)"
    " ON CONFLICT (work) DO UPDATE SET content = excluded.content"
)


@dataclass(frozen=True)
class Saved:
    checkpoint: bytes | None
    shards: list[bytes]  # of a run whose shards have all arrived
    first_index: int


@dataclass(frozen=True)
class Slice:
    """What was computed since the last commit."""

    checkpoint: bytes | None = None
    records: Records | None = None
    standing: Standing | None = None
    find: Find | None = None  # counts where there is no standing
    made: int = 0  # evaluations of a built-in objective, which are only counted
    paid: list[Evaluation] = field(default_factory=list)  # those of a user's function
    cost: float | None = None


@dataclass(frozen=True)
class Committed:
    lease: Lease | None  # the kept lease, or one on more work of the same job
    ready: int  # work rows that this commit made ready for others
    status: Status


def load(database: Database, lease: Lease) -> Saved:
    key = {"job": lease.job, "run": lease.run}
    with database.read() as connection:
        leases.require(connection, lease)
        first_index, checkpoint = connection.execute(_RUN, {**key, "work": lease.work}).one()
        shards = list(connection.scalars(_SHARDS, key)) if lease.kind == Kind.RUN else []
    return Saved(checkpoint, shards, first_index)


def commit(
    database: Database, lease: Lease, done: Slice, step: steps.Step, *, go_on: bool = False
) -> Committed:
    """Store a slice and take the next step, or raise LeaseLostError and change nothing.

    With `go_on`, the same transaction claims more of the job's work.
    """
    with database.write() as connection:
        if done.records is not None and len(done.records.generations):
            # The slow part comes before the job's lock, so that its workers insert side by side.
            leases.require(connection, lease)
            history.add_generations(connection, lease.job, lease.run, done.records.generations)
        job = leases.lock_fenced(connection, lease)
        ready = _store(connection, job, lease, done, finished=isinstance(step, steps.Finish))
        ready += step.take(connection, job, lease)
        job = lock_job(connection, job.id)
        if isinstance(step, steps.Keep):
            kept = replace(lease, token=lease.token + 1, cost=job.cost)
            return Committed(kept, ready, job.status)
        own = lease.work if isinstance(step, steps.Release) and lease.kind == Kind.RUN else None
        following = leases.claim_from(connection, job, lease.claimant, own) if go_on else None
        return Committed(following, max(0, ready - bool(following)), job.status)


def _store(connection: Connection, job: JobRow, lease: Lease, done: Slice, finished: bool) -> int:
    pool, ready, made = Pool(connection, lease.job, lease.run), 0, done.made + len(done.paid)
    if lease.kind != Kind.EVALUATOR:
        pool.record(done.paid)
    elif done.paid:
        wanted = pool.withdraw([evaluation.number for evaluation in done.paid])
        ready, made = pool.answer([one for one in done.paid if one.number in wanted]), len(wanted)
    if done.records is not None:
        history.add_populations(connection, lease.job, lease.run, done.records.populations)
    if done.checkpoint is not None and not finished:
        connection.execute(_SAVE, {"work": lease.work, "content": done.checkpoint})
    if done.cost is not None:
        change_job(connection, job, cost=done.cost)
    fraction, total = 0.0, None
    if done.standing is None:
        standings.credit(connection, job, lease.run, done.find)
    else:
        # The run's new checkpoint has taken its shards back.
        connection.execute(_FORGET_SHARDS, {"job": lease.job, "run": lease.run})
        standings.replace(connection, job, lease.run, done.standing, final=finished)
        fraction = 1.0 if finished else done.standing.fraction
        total = done.standing.result["evaluations"] if finished else None
    progress.advance(connection, job, lease.run, made, fraction=fraction, total=total)
    return ready
