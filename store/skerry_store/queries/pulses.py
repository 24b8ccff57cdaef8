"""The little of a job that shows whether it has changed, for requests that wait."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import bindparam, case, func, select

from skerry_store.db.database import Database
from skerry_store.db.tables import ENDED, State, jobs, work
from skerry_store.jobs import progress

# Each offer of candidates raises a work row's token. So does a claim, which is taken off here.
_WAITING_TOKENS = (
    select(func.sum(work.c.token - case((work.c.state == State.LEASED, 1), else_=0)))
    .where(work.c.job == jobs.c.number)
    .where((work.c.state == State.WAITING) | jobs.c.evaluators.is_not(None))
    .scalar_subquery()
)
_PULSES = select(
    jobs.c.id,
    jobs.c.status,
    progress.OF_JOB,
    jobs.c.fraction,
    case((jobs.c.problem_type == "external", _WAITING_TOKENS)),
).where(jobs.c.id.in_(bindparam("ids", expanding=True)))


class Pulse(NamedTuple):
    """Changes when a job makes progress, changes status or has new candidates to offer."""

    status: str | None = None  # None once the job is deleted
    evaluations: int = 0
    fraction: float = 0.0
    offers: int | None = None

    @property
    def ended(self) -> bool:
        return self.status is None or self.status in ENDED


def pulses(database: Database, job_ids: Sequence[str]) -> dict[str, Pulse]:
    with database.read(single=True) as connection:
        found = {row[0]: Pulse(*row[1:]) for row in connection.execute(_PULSES, {"ids": job_ids})}
    return {job_id: found.get(job_id, Pulse()) for job_id in job_ids}
