"""Finding work that nobody will move on by themselves.

One worker at a time is asked to sweep, but it is safe for several to do so.
"""

import logging
from contextlib import suppress

from sqlalchemy import ColumnElement, Update, delete, exists, func, select, text, update

from skerry_store.admin import counters
from skerry_store.db.database import Clock, Database, is_among
from skerry_store.db.errors import NotFoundError
from skerry_store.db.tables import (
    IS_ACTIVE,
    IS_ALIVE,
    State,
    jobs,
    purges,
    runs,
    users,
    work,
    workers,
)
from skerry_store.evaluations.answering import HAS_ARRIVALS, IS_DUE
from skerry_store.jobs import clocks
from skerry_store.jobs.rows import fail_job, lock_job
from skerry_store.work.registry import can_run

MOST_DEATHS = 10
# How long the answers to part of a generation wait before they count in the run's result.
_ANSWERS_WAIT_SECONDS = 1.5

_log = logging.getLogger(__name__)

_LEASED = work.c.state == State.LEASED
_EXPIRED = _LEASED & (work.c.expires_at < Clock())
_OUT_OF_TIME = exists().where(
    runs.c.job == work.c.job, runs.c.run == work.c.run, runs.c.deadline <= Clock()
)
_HAS_NEWS = HAS_ARRIVALS & (work.c.ready_at < Clock() - _ANSWERS_WAIT_SECONDS)
_OWNER = jobs.alias("owner")
_ABLE_WORKERS = (
    select(func.count())
    .select_from(workers)
    .where(IS_ALIVE, can_run(_OWNER))
    .correlate(_OWNER)
    .scalar_subquery()
)
# An `async` run has proposed for fewer workers than there now are.
_HAS_NEWCOMERS = work.c.keeps_busy.is_not(None) & exists().where(
    _OWNER.c.number == work.c.job,
    _OWNER.c.problem_type == "python",
    work.c.keeps_busy < _ABLE_WORKERS,
    ~exists()
    .where(users.c.name == _OWNER.c.owner, users.c.max_workers.between(1, work.c.keeps_busy))
    .correlate_except(users),
)
_OVERSLEPT = (
    (work.c.state == State.WAITING)
    & exists().where(jobs.c.number == work.c.job, IS_ACTIVE)
    & (IS_DUE | _HAS_NEWS | _OUT_OF_TIME | _HAS_NEWCOMERS)
)
IS_NEEDED = (
    select(work.c.id).where(_EXPIRED).exists()
    | select(work.c.id).where(_OVERSLEPT).exists()
    | select(jobs.c.number).where(clocks.IS_DUE_A_TICK).exists()
    | exists().select_from(purges)
)
_HOLDERS = select(work.c.worker).where(_EXPIRED).distinct()
_END_TRANSACTIONS = text(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = :worker"
    " AND usename = current_user AND xact_start IS NOT NULL AND pid <> pg_backend_pid()"
)


def _making_ready(which: ColumnElement[bool]) -> Update:
    unlocked = select(work.c.id).where(which).with_for_update(skip_locked=True).correlate(None)
    ready = {"state": State.READY, "worker": None, "expires_at": None, "ready_at": Clock()}
    return update(work).where(is_among(work.c.id, unlocked)).values(ready)


_WAKE = _making_ready(_OVERSLEPT)


def sweep(database: Database, *, expire: bool = True) -> int:
    """Take back expired leases, and wake waiting runs that have answers, new workers or no time.

    Returns how many work rows that made ready.
    """
    with database.read(single=True) as connection:
        holders = connection.scalars(_HOLDERS).all() if expire else []
        if not database.is_sqlite:
            for worker in holders:  # one that froze inside a transaction still has its locks
                connection.execute(_END_TRANSACTIONS, {"worker": worker})
    ready = _expire(database, _EXPIRED) if holders else 0
    with database.write(durable=False) as connection:
        clocks.tick_all(connection)
        return ready + connection.execute(_WAKE).rowcount


def bury(database: Database, seat: str) -> int:
    """Take back at once the leases of the dead workers whose ids end in `seat`."""
    with database.write(durable=False) as connection:
        connection.execute(delete(workers).where(workers.c.id.endswith(seat)))
    return _expire(database, _LEASED & work.c.worker.endswith(seat))


def _expire(database: Database, which: ColumnElement[bool]) -> int:
    counting = _making_ready(which).values(deaths=work.c.deaths + 1)
    with database.write(durable=False) as connection:
        rows = connection.execute(counting.returning(work.c.job, work.c.run, work.c.deaths)).all()
        owners = select(jobs.c.number, jobs.c.id).where(jobs.c.number.in_({r.job for r in rows}))
        ids = dict(connection.execute(owners).all())
        if rows:
            counters.add(connection, counters.EXPIRED_LEASES, len(rows))
    for job, run, deaths in rows:
        _log.warning("lease expired", extra={"job": ids[job], "run": run, "deaths": deaths})
        if deaths >= MOST_DEATHS:
            message = (
                f"run {run} lost its worker {deaths} times in a row without saving any progress;"
                " it probably crashes the process or runs out of memory"
            )
            # In a transaction of its own, since a job must be locked before its work.
            with suppress(NotFoundError), database.write() as connection:
                locked = lock_job(connection, ids[job])
                deadly = exists().where(work.c.job == job, work.c.deaths >= MOST_DEATHS)
                if connection.scalar(select(deadly)):  # unless a resume has cleared the count
                    fail_job(connection, locked, {"message": message})
    return len(rows)
