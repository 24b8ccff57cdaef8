"""A worker shows that it is alive, and learns what wants doing: one statement, if it is idle."""

import os
import socket
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Double, bindparam, case, delete, exists, insert, select, update

from skerry_store.db.database import Clock, Database, Unsynced, now
from skerry_store.db.tables import algorithms, objectives, workers
from skerry_store.jobs import notices
from skerry_store.work import leases, routing, sweeping
from skerry_store.work.leases import Claimant, Lease

_REPORTED = ("imported_at", "import_errors", "fingerprints")
_OTHER = workers.alias("other")
# Of the workers that were seen lately, the first by name sweeps.
_SWEEPS = ~exists().where(
    _OTHER.c.id < bindparam("claimant"),
    _OTHER.c.last_seen > Clock() - bindparam("lately", type_=Double),
)
_NEWS = select(
    leases.ANY_JOB,
    routing.NEEDS_A_LOOK,
    exists().where(notices.IS_DUE) & _SWEEPS,
    case((_SWEEPS, sweeping.IS_NEEDED)),
)
_OWN = update(workers).where(workers.c.id == bindparam("claimant"))
_SEEN = _OWN.values(
    last_seen=Clock(), expires_at=Clock() + bindparam("seconds", type_=Double)
).returning(workers.c.imported_at, Unsynced())
_SEEN_WITH_NEWS = _NEWS.add_columns(_SEEN.cte("seen").c.imported_at)


@dataclass(frozen=True)
class News:
    lease_is_of_use: bool
    work_is_due: bool  # that this worker can do
    lacks_objective: bool  # of a job that it has not looked for yet, or that nobody has
    notice_is_due: bool  # only for the worker that sweeps
    sweep_is_due: bool | None  # None if another worker sweeps


def beat(database: Database, claimant: Claimant, lease: Lease | None = None) -> News:
    """Also renews the lease, and lists which users' code the worker has."""
    terms = leases.abilities(claimant) | {
        "seconds": claimant.lease_seconds,
        "lately": claimant.lease_seconds / 3,
        "looked_at": claimant.imported_at or 0.0,
    }
    while True:
        with database.write(durable=False, single=True) as connection:
            found = _seen_with_news(connection, terms)
            if found is not None and found[-1] == claimant.imported_at:
                of_use = lease is None or leases.renew(connection, lease)
                *flags, sweep, _ = found
                due, lacks, notice = map(bool, flags)
                return News(of_use, due, lacks, notice, None if sweep is None else bool(sweep))
        declare(database, claimant)


def declare(database: Database, claimant: Claimant) -> None:
    """List the worker, if it is not listed, with the users' code that it has."""
    report = {name: getattr(claimant, name) for name in _REPORTED}
    with database.write(durable=False) as connection:
        if not connection.execute(_OWN, {"claimant": claimant.id, **report}).rowcount:
            _register(connection, claimant, report)
        for table, names in ((objectives, claimant.objectives), (algorithms, claimant.algorithms)):
            connection.execute(delete(table).where(table.c.worker == claimant.id))
            if rows := [{"worker": claimant.id, "name": name} for name in names]:
                connection.execute(insert(table), rows)


def _seen_with_news(connection: Connection, terms: dict[str, object]) -> tuple[Any, ...] | None:
    """The news, and when the worker is listed to have imported. None if it is not listed."""
    if connection.dialect.name != "sqlite":
        row = connection.execute(_SEEN_WITH_NEWS, terms).first()
        return None if row is None else tuple(row)
    own = {name: terms[name] for name in ("claimant", "seconds")}
    seen = connection.execute(_SEEN, own).first()
    return None if seen is None else (*connection.execute(_NEWS, terms).one(), seen.imported_at)


def _register(connection: Connection, claimant: Claimant, report: dict[str, object]) -> None:
    moment = now(connection)
    dead = select(workers.c.id).where(workers.c.expires_at < moment)
    connection.execute(
        delete(workers).where(workers.c.id.in_(dead.with_for_update(skip_locked=True)))
    )
    place = {"host": socket.gethostname(), "pid": os.getpid(), "started_at": moment}
    seen = {"last_seen": moment, "expires_at": moment + claimant.lease_seconds}
    connection.execute(insert(workers), {"id": claimant.id, **place, **seen, **report})
