"""Finding and locking a job's row.

A transaction that claims or commits a job's work holds that job's lock, and no other job's.
Values are stored without it. Rows are locked in one order: job, work, candidates, result.
"""

from typing import Any

from sqlalchemy import Connection, Row, bindparam, exists, func, select, update

from skerry_store.db.database import Clock
from skerry_store.db.errors import NotFoundError
from skerry_store.db.tables import ACTIVE, COUNTS, IS_ACTIVE, Status, evaluations, jobs
from skerry_store.jobs import notices

JobRow = Row[*tuple[Any, ...]]

_FIND = select(jobs, Clock().label("now")).where(jobs.c.id == bindparam("job_id"))
_LOCK = _FIND.with_for_update(key_share=True)
_CHANGE = update(jobs).where(jobs.c.number == bindparam("job_number"))
# The place after all of a user's jobs of one priority. A clock could give ties, or go back.
LAST_PLACE = select(func.coalesce(func.max(jobs.c.turn), 0) + 1).where(
    IS_ACTIVE, jobs.c.owner == bindparam("of_owner"), jobs.c.priority == bindparam("of_priority")
)
_TAKE_TURN = _CHANGE.values(turn=LAST_PLACE.correlate(None).scalar_subquery())


def find_job(connection: Connection, job_id: str, *, lock: bool = False) -> JobRow:
    """The job's columns, and the database's time as `now`."""
    storable = job_id.isascii() and job_id.isprintable()
    job = storable and connection.execute(_LOCK if lock else _FIND, {"job_id": job_id}).first()
    if not job:
        raise NotFoundError(f"there is no job {job_id!a}")
    return job


def lock_job(connection: Connection, job_id: str) -> JobRow:
    return find_job(connection, job_id, lock=True)


def change_job(connection: Connection, job: JobRow, **values: object) -> None:
    connection.execute(_CHANGE, {"job_number": job.number, **values})


def take_turn(connection: Connection, job: JobRow, **values: object) -> None:
    """Change a job, and send it to the end of its queue."""
    queue = {"of_owner": job.owner, "of_priority": job.priority}
    connection.execute(_TAKE_TURN, {"job_number": job.number, **queue, **values})


def is_paid(job: JobRow) -> bool:
    """Whether its objective is the user's own, so that its evaluations are stored."""
    return job.problem_type in ("python", "external")


def is_unanswered(connection: Connection, job: JobRow) -> bool:
    any_answer = select(exists().where(evaluations.c.job == job.number, COUNTS))
    return is_paid(job) and not connection.scalar(any_answer)


def fail_job(connection: Connection, job: JobRow, error: dict[str, Any]) -> None:
    """Halt a job with its work intact, so that it can be resumed. The first error stands."""
    if job.status in (*ACTIVE, Status.PAUSED):
        change_job(
            connection,
            job,
            status=Status.FAILED,
            error={"traceback": None, "x": None, **error},
            finished_at=job.now,
            halted_at=job.halted_at or job.now,
        )
        notices.add(connection, job.number, Status.FAILED, error["message"])
