"""A job's history: who did what to it. Entries are only ever added."""

from datetime import datetime
from typing import Any, Literal, TypeAlias

from pydantic import BaseModel
from sqlalchemy import Connection, insert, select

from skerry_store.db.database import Clock, Database
from skerry_store.db.tables import actions
from skerry_store.jobs.rows import find_job

Action: TypeAlias = Literal[
    "submitted",
    "paused",
    "resumed",
    "cancelled",
    "extended",
    "adjusted",
    "added",
    "corrected",
    "withdrawn",
]


class HistoryEntry(BaseModel):
    at: datetime
    user: str | None
    action: Action
    detail: dict[str, Any]


def add(
    connection: Connection,
    job: int,
    user: str | None,
    action: Action,
    request: str | None = None,
    /,
    **detail: Any,
) -> None:
    """In the transaction of the change itself, so that neither is stored without the other."""
    entry = {"job": job, "user": user, "action": action, "request": request, "detail": detail}
    connection.execute(insert(actions).values(at=Clock()), entry)


def has_added(connection: Connection, job: int, request: str) -> bool:
    """Whether this request has added evaluations, and none of the job's was withdrawn since."""
    telling = (actions.c.request == request) | (actions.c.action == "withdrawn")
    latest = select(actions.c.action).where(actions.c.job == job, telling)
    return bool(connection.scalar(latest.order_by(actions.c.id.desc()).limit(1)) == "added")


def of_job(database: Database, job_id: str) -> list[HistoryEntry]:
    with database.read() as connection:
        own = select(actions).where(actions.c.job == find_job(connection, job_id).number)
        rows = connection.execute(own.order_by(actions.c.id)).mappings()
        return [HistoryEntry(**row) for row in rows]
