"""What can become of leased work when a slice commits.

Each step runs under the job's lock, moves the fence on, and says how many rows it made ready.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from sqlalchemy import Connection, bindparam, delete, exists, func, insert, select, update

from skerry_engine.evaluation.record import Candidate
from skerry_store.db.tables import Kind, State, Status, work
from skerry_store.evaluations import answering
from skerry_store.evaluations.candidates import Pool
from skerry_store.jobs import notices, progress
from skerry_store.jobs.rows import JobRow, change_job, fail_job, is_paid, is_unanswered
from skerry_store.work import checkpoints
from skerry_store.work.leases import Lease

_OF_RUN = (work.c.job == bindparam("of_job")) & (work.c.run == bindparam("of_run"))
_MOVE = update(work).where(work.c.id == bindparam("moved")).values(token=work.c.token + 1, deaths=0)
_SIBLING = work.alias("sibling")
_OPEN_BARRIER = (
    update(work)
    .where(
        _OF_RUN,
        work.c.state == State.SPLIT,
        ~exists().where(
            _SIBLING.c.job == bindparam("of_job"),
            _SIBLING.c.run == bindparam("of_run"),
            _SIBLING.c.kind == Kind.SHARD,
            _SIBLING.c.state != State.ARRIVED,
        ),
    )
    .values(state=State.READY)
)
_WAKE = update(work).where(_OF_RUN, work.c.state == State.WAITING).values(state=State.READY)
_EVALUATORS = select(func.count()).where(_OF_RUN, work.c.kind == Kind.EVALUATOR)
_FORGET_RUN = delete(work).where(_OF_RUN)
_FORGET = delete(work).where(work.c.id == bindparam("moved"))


class Step(Protocol):
    def take(self, connection: Connection, job: JobRow, lease: Lease) -> int: ...


class Keep:
    """The worker is in the middle of something, and keeps the lease."""

    def take(self, connection: Connection, job: JobRow, lease: Lease) -> int:
        held = {"worker": lease.claimant.id, "expires_at": job.now + lease.claimant.lease_seconds}
        return _move(connection, job, lease, State.LEASED, **held)


@dataclass(frozen=True)
class Release:
    """Any worker may take the next slice. An evaluator with nothing left to do is dismissed."""

    wakes_run: bool = False
    """Whether a dismissed evaluator makes its run ready, although others are still at work."""

    def take(self, connection: Connection, job: JobRow, lease: Lease) -> int:
        pool = Pool(connection, lease.job, lease.run)
        if lease.kind == Kind.EVALUATOR and not pool.any_free(lease.work):
            connection.execute(_FORGET, {"moved": lease.work})
            pool.dismiss_spare()
            return connection.execute(_WAKE, _run(lease)).rowcount if self.wakes_run else 0
        return _move(connection, job, lease, State.READY)


@dataclass(frozen=True)
class Split:
    """The run waits while shards advance its islands, for at most `seconds`."""

    shards: Sequence[bytes]
    seconds: float

    def take(self, connection: Connection, job: JobRow, lease: Lease) -> int:
        _move(connection, job, lease, State.SPLIT)
        shard = _child(job, lease, Kind.SHARD, rejoin_at=job.now + self.seconds)
        ids = connection.scalars(insert(work).returning(work.c.id), [shard] * len(self.shards))
        checkpoints.save(connection, dict(zip(sorted(ids), self.shards, strict=True)))
        return len(self.shards)


class Arrive:
    """The shard stops at the barrier. The last to arrive makes the run ready."""

    def take(self, connection: Connection, job: JobRow, lease: Lease) -> int:
        _move(connection, job, lease, State.ARRIVED)
        return connection.execute(_OPEN_BARRIER, {**_run(lease), "ready_at": job.now}).rowcount


@dataclass(frozen=True)
class Offer:
    """The run waits for values. Up to `evaluators` workers take `share` candidates at a time."""

    candidates: Sequence[Candidate]
    evaluators: int = 0
    share: int = 1
    whole_share: bool = False
    keeps_busy: int | None = None
    """With the schedule `async`: for how many evaluators the run has proposed."""
    slack: int = 0
    """It sleeps through this many answers, and this many more evaluators, or until it is swept."""

    def take(self, connection: Connection, job: JobRow, lease: Lease) -> int:
        pool = Pool(connection, lease.job, lease.run)
        pool.offer(self.candidates)
        _move(connection, job, lease, State.WAITING, keeps_busy=self.keeps_busy, slack=self.slack)
        ready = answering.wake(connection, lease.job, [lease.run])  # for what came in meanwhile
        if not self.evaluators or not pool.any_free():
            return ready
        wanted = max(0, self.evaluators - connection.execute(_EVALUATORS, _run(lease)).scalar_one())
        if wanted:
            terms = {"share": self.share, "whole_share": self.whole_share}
            evaluator = _child(job, lease, Kind.EVALUATOR, **terms)
            connection.execute(insert(work), [evaluator] * wanted)
        return ready + wanted


class Finish:
    """The run has ended. With its last run, a job that is not halted has succeeded.

    But one whose time ran out without a single answer has failed. `dismiss_all` goes before this.
    """

    def take(self, connection: Connection, job: JobRow, lease: Lease) -> int:
        changes: dict[str, object] = {"runs_left": job.runs_left - 1}
        if job.runs_left == 1:
            changes["fraction"] = 1.0
            if job.status == Status.RUNNING:
                changes |= {"status": Status.SUCCEEDED, "finished_at": job.now}
        change_job(connection, job, **changes)
        if job.runs_left == 1 and lease.expired and is_unanswered(connection, job):
            cure = "start its evaluators in time" if lease.objective is None else "allow it more"
            message = (
                f"the time ran out with no answer: no evaluation came back within the "
                f"{job.seconds:g} s of `stop.seconds`. Submit the job again, and {cure}"
            )
            fail_job(connection, job, {"message": message})
        elif "status" in changes:
            notices.add(connection, job.number, Status.SUCCEEDED)
        return 0


@dataclass(frozen=True)
class Fail:
    """The job fails, and this work stays for `resume` to try again."""

    message: str
    traceback: str | None = None
    x: Any = None

    def take(self, connection: Connection, job: JobRow, lease: Lease) -> int:
        ready = _move(connection, job, lease, State.READY)
        if job.resumed_at != lease.resumed_at:
            return ready  # The user may have mended the cause since this work began.
        fail_job(connection, job, vars(self))
        return 0


def dismiss_all(connection: Connection, job: JobRow, lease: Lease) -> None:
    """End a run's work, so that any later value waits for the job's lock and its final result."""
    connection.execute(_FORGET_RUN, _run(lease))
    if is_paid(job):
        Pool(connection, lease.job, lease.run).close()
        progress.gather(connection, job, lease.run)


def _run(lease: Lease) -> dict[str, int]:
    return {"of_job": lease.job, "of_run": lease.run}


def _move(connection: Connection, job: JobRow, lease: Lease, state: State, **more: object) -> int:
    released = {"worker": None, "expires_at": None, "ready_at": job.now, **more}
    connection.execute(_MOVE, {"moved": lease.work, "state": state, **released})
    return int(state == State.READY)


def _child(job: JobRow, lease: Lease, kind: Kind, **columns: object) -> dict[str, object]:
    ready = {"state": State.READY, "ready_at": job.now}
    return {"job": lease.job, "run": lease.run, "kind": kind, **ready, **columns}
