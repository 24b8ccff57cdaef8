"""What a user does to a job.

Some functions return how many work rows they made ready. The caller wakes that many workers.
"""

import uuid
from dataclasses import asdict, dataclass

from sqlalchemy import Connection, insert, select, update
from sqlalchemy import delete as delete_from
from sqlalchemy.exc import IntegrityError

from skerry_engine.evaluation.ledger import Finding, Ledger
from skerry_engine.spec import JobSpec
from skerry_store.admin import purging
from skerry_store.db.database import Database, now
from skerry_store.db.errors import ConflictError
from skerry_store.db.tables import (
    ACTIVE,
    ADMINISTRATORS,
    Kind,
    State,
    Status,
    arrivals,
    candidates,
    jobs,
    known,
    refusals,
    runs,
    specs,
    tags,
    users,
    work,
)
from skerry_store.jobs import actions, clocks, ledgers, notices
from skerry_store.jobs.rows import LAST_PLACE, change_job, is_unanswered, lock_job


@dataclass(frozen=True)
class Idempotency:
    """A client's key, and a hash of the request as it was sent, before any seed was drawn."""

    key: str
    fingerprint: str


@dataclass(frozen=True)
class Submitted:
    id: str
    created: bool
    ready: int


@dataclass(frozen=True)
class Knowledge:
    """What has become of a spec's `known`."""

    dataset: str
    evaluations: int
    warnings: list[str]


def submit(
    database: Database,
    spec: JobSpec,
    idempotency: Idempotency | None = None,
    knowledge: Knowledge | None = None,
    default_sizes: list[str] | None = None,
    advice: str | None = None,
    ledger: Ledger | None = None,
    user: str | None = None,
    owner: str = ADMINISTRATORS,
) -> Submitted:
    job_id = uuid.uuid4().hex
    row = _row_of(spec) | {"id": job_id, "owner": owner, "advice": advice}
    if idempotency:
        row |= {"idempotency_key": idempotency.key, "fingerprint": idempotency.fingerprint}
    stored = {"spec": spec.stored(), "default_sizes": default_sizes}
    try:
        with database.write() as connection:
            turn = connection.scalar(LAST_PLACE, {"of_owner": owner, "of_priority": spec.priority})
            row |= {"turn": turn, "created_at": (moment := now(connection))}
            number = connection.execute(insert(jobs).returning(jobs.c.number), row).scalar_one()
            connection.execute(insert(specs), {"job": number, **stored})
            if knowledge is not None:
                row = {"job": number, "extends": spec.extends, **asdict(knowledge)}
                connection.execute(insert(known), row)
            ledgers.begin(connection, number, ledger or Ledger())
            actions.add(connection, number, user, "submitted")
            # The lock keeps the earlier job from being deleted before its entry is stored.
            extended = (
                select(jobs.c.number).filter_by(id=spec.extends).with_for_update(key_share=True)
            )
            if spec.extends and (earlier := connection.scalar(extended)):
                actions.add(connection, earlier, user, "extended", job=job_id)
            _add_tags_and_runs(connection, number, spec, moment)
        return Submitted(job_id, created=True, ready=spec.runs)
    except IntegrityError:
        if idempotency and (first := find_submitted(database, idempotency)):
            return Submitted(first, created=False, ready=0)
        if spec.problem.dataset_id or knowledge:
            raise ConflictError("the job's dataset has just been deleted") from None
        raise


def find_submitted(database: Database, idempotency: Idempotency) -> str | None:
    """The job that was made under this key, if any."""
    with database.read() as connection:
        earlier = connection.execute(
            select(jobs.c.id, jobs.c.fingerprint).where(jobs.c.idempotency_key == idempotency.key)
        ).first()
    if earlier is None:
        return None
    if earlier.fingerprint != idempotency.fingerprint:
        raise ConflictError(f"this Idempotency-Key made job {earlier.id}, from another spec")
    return str(earlier.id)


def cancel(database: Database, job_id: str, user: str | None = None) -> None:
    """End a job where it stands. Without its work rows, slices under way cannot commit."""
    with database.write() as connection:
        job = lock_job(connection, job_id)
        if job.status in (*ACTIVE, Status.PAUSED):
            change_job(connection, job, status=Status.CANCELLED, finished_at=job.now)
            actions.add(connection, job.number, user, "cancelled")
            notices.add(connection, job.number, Status.CANCELLED, f"By {user}." if user else "")
            _stop_work(connection, job.number)
        elif job.status != Status.CANCELLED:
            raise ConflictError(f"the job has {job.status}, so it cannot be cancelled")


def pause(database: Database, job_id: str, user: str | None = None) -> None:
    """Stop handing out a job's work. Slices under way still commit."""
    with database.write() as connection:
        job = lock_job(connection, job_id)
        if job.status in ACTIVE:
            change_job(connection, job, status=Status.PAUSED, halted_at=job.now)
            actions.add(connection, job.number, user, "paused")
        elif job.status != Status.PAUSED:
            raise ConflictError(f"the job has ended ({job.status}), so it cannot be paused")


def resume(
    database: Database, job_id: str, user: str | None = None, *, same_objective: bool = False
) -> int:
    """Continue a paused or failed job from its checkpoints."""
    with database.write() as connection:
        job = lock_job(connection, job_id)
        if same_objective:
            ledgers.enter(connection, job.number, Finding(same_objective=True))
        refused = connection.execute(delete_from(refusals).where(refusals.c.job == job.number))
        if job.status in ACTIVE and not (same_objective or refused.rowcount):
            return 0
        halted = job.now - (job.halted_at or job.now)
        detail = {"same_objective": same_objective, "halted_seconds": halted}
        actions.add(connection, job.number, user, "resumed", **detail)
        if job.status in ACTIVE:  # the workers' evaluators begin anew
            change_job(connection, job, resumed_at=job.now)
            return 0
        if job.status not in (Status.PAUSED, Status.FAILED):
            raise ConflictError(f"the job has ended ({job.status}), so it cannot be resumed")
        if job.status == Status.FAILED and not job.runs_left and is_unanswered(connection, job):
            raise ConflictError(
                "the job's time is used up, so it cannot be resumed: submit it again"
            )
        status = Status.RUNNING if job.started_at else Status.QUEUED
        change_job(
            connection,
            job,
            status=status if job.runs_left else Status.SUCCEEDED,
            finished_at=None if job.runs_left else job.now,
            halted_at=None,
            resumed_at=job.now,
            error=None,
        )
        if not job.runs_left:
            notices.add(connection, job.number, Status.SUCCEEDED)
        clocks.postpone(connection, job, halted)
        own = update(work).where(work.c.job == job.number)
        # Leased work counts too, as its worker may have died before the resume.
        connection.execute(own.where(work.c.deaths > 0).values(deaths=0))
        ready = own.where(work.c.state == State.READY).values(ready_at=job.now)
        return connection.execute(ready).rowcount


def delete(database: Database, job_id: str) -> None:
    """Remove a job at once. The sweepers clear away whatever rows one chunk does not cover."""
    with database.write() as connection:
        job = lock_job(connection, job_id)
        if job.status in ACTIVE:
            raise ConflictError(f"the job is {job.status}: cancel or pause it first")
        _stop_work(connection, job.number)
        forget = delete_from(arrivals).where(arrivals.c.job == job.number)
        arrived = sum(connection.scalars(forget.returning(arrivals.c.evaluations)))
        purging.begin(connection, job.number)
        deleted = users.c.deleted_evaluations + (job.evaluations + arrived)
        owner = update(users).where(users.c.name == job.owner)
        connection.execute(owner.values(deleted_evaluations=deleted))
    purging.purge_some(database, job.number)


def _stop_work(connection: Connection, job: int) -> None:
    """Closing the candidates waits for values that are being stored. Later ones lock the job."""
    connection.execute(delete_from(work).where(work.c.job == job))
    still_open = update(candidates).where(candidates.c.job == job, candidates.c.open)
    connection.execute(still_open.values(open=False))


def _row_of(spec: JobSpec) -> dict[str, object]:
    return {
        "status": Status.QUEUED,
        "name": spec.name,
        "algorithm": spec.algorithm.type,
        "class_name": spec.algorithm.class_name,
        "problem": spec.problem.label,
        "problem_type": spec.problem.type,
        "dataset": spec.problem.dataset_id,
        "priority": spec.priority,
        "runs": spec.runs,
        "runs_left": spec.runs,
        "seconds": spec.stop.seconds,
        # With `steps`, the count of evaluations does not show how much has been spent.
        "budget": None if getattr(spec.problem, "steps", None) else spec.stop.evaluations,
        "evaluators": 1 if spec.schedule == "async" else None,
        "computed_with": [],
    }


def _add_tags_and_runs(connection: Connection, number: int, spec: JobSpec, moment: float) -> None:
    if spec.tags:
        connection.execute(insert(tags), [{"job": number, "tag": tag} for tag in set(spec.tags)])
    keys = [{"job": number, "run": run} for run in range(spec.runs)]
    connection.execute(insert(runs), keys)
    ready = {"kind": Kind.RUN, "state": State.READY, "ready_at": moment}
    connection.execute(insert(work), [key | ready for key in keys])
