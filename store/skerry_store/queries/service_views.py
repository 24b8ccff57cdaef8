"""The service as an operator sees it: who works on what, and how much waits."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

from pydantic import BaseModel, Field
from sqlalchemy import func, select

from skerry_store.admin import counters
from skerry_store.db.database import Database, now
from skerry_store.db.tables import (
    ACTIVE,
    IS_ALIVE,
    State,
    Status,
    algorithms,
    jobs,
    objectives,
    users,
    work,
    workers,
)
from skerry_store.jobs import fairness, progress


class Worker(BaseModel):
    id: str
    host: str
    pid: int
    started_at: datetime
    last_seen: datetime
    jobs: list[str] = Field(description="The ids of the jobs on which it holds a lease.")
    objectives: list[str] = Field(description="The Python objectives whose jobs it takes.")
    algorithms: list[str] = Field(description="The same for classes of the algorithm `python`.")
    importing: bool = Field(description="Whether it has yet to find out which those are.")
    import_errors: list[str] = Field(description="Why modules could not be imported.")
    fingerprints: dict[str, str] = Field(description="By name. One changes when its code does.")


class Usage(BaseModel):
    user: str | None = Field(description="A member, or null for all administrators together.")
    worker_seconds: float = Field(description="The time that workers have spent on their jobs.")
    evaluations: int = Field(description="Of all their jobs, deleted ones too.")
    workers: int = Field(description="How many work on their jobs now.")


@dataclass(frozen=True)
class Census:
    jobs: dict[str, int]
    workers: int
    queued_work: int
    queue_age: float
    evaluations: int
    expired_leases: int


def live_workers(database: Database) -> list[Worker]:
    leases = select(work.c.worker, jobs.c.id).join_from(work, jobs).distinct()
    with database.read() as connection:
        alive = connection.execute(select(workers).where(IS_ALIVE).order_by(workers.c.id)).all()
        held = connection.execute(leases.where(work.c.state == State.LEASED)).all()
        names = defaultdict(list)
        for table in (objectives, algorithms):
            for owner, name in connection.execute(select(table)):
                names[table, owner].append(name)
    return [
        Worker(
            id=worker.id,
            host=worker.host,
            pid=worker.pid,
            started_at=worker.started_at,
            last_seen=worker.last_seen,
            jobs=sorted(job_id for holder, job_id in held if holder == worker.id),
            objectives=sorted(names[objectives, worker.id]),
            algorithms=sorted(names[algorithms, worker.id]),
            importing=worker.imported_at is None,
            import_errors=[message for message, _ in worker.import_errors or ()],
            fingerprints=worker.fingerprints or {},
        )
        for worker in alive
    ]


def usage(database: Database) -> list[Usage]:
    by_owner = select(jobs.c.owner, func.sum(progress.OF_JOB)).group_by(jobs.c.owner)
    with database.read() as connection:
        living = dict(connection.execute(by_owner).all())
        rows = connection.execute(select(users, fairness.HELD.label("held"))).all()
    return [
        Usage(
            user=row.name or None,
            worker_seconds=round(row.worker_seconds, 3),
            evaluations=row.deleted_evaluations + int(living.get(row.name, 0)),
            workers=row.held,
        )
        for row in sorted(rows, key=lambda row: row.name)
        if row.name or row.worker_seconds or row.name in living
    ]


def census(database: Database) -> Census:
    by_status = select(jobs.c.status, func.count()).group_by(jobs.c.status)
    queue = (
        select(func.count(), func.min(work.c.ready_at))
        .join_from(work, jobs)
        .where(work.c.state == State.READY, jobs.c.status.in_(ACTIVE))
    )
    with database.read() as connection:
        counts = dict(connection.execute(by_status).all())
        queued, oldest = connection.execute(queue).one()
        totals = counters.totals(connection)
        return Census(
            jobs={status.value: counts.get(status, 0) for status in Status},
            workers=connection.scalars(select(func.count()).where(IS_ALIVE)).one(),
            queued_work=queued,
            queue_age=max(0.0, now(connection) - oldest) if queued else 0.0,
            evaluations=totals["evaluations"],
            expired_leases=totals["expired_leases"],
        )
