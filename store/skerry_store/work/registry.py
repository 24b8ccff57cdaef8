"""The register of live workers: which users' code they have, and how many have nothing to do."""

from dataclasses import dataclass
from math import ceil
from typing import Any

from sqlalchemy import (
    ColumnElement,
    FromClause,
    Table,
    Text,
    bindparam,
    cast,
    delete,
    exists,
    func,
    select,
)

from skerry_store.db.database import Database
from skerry_store.db.tables import (
    ADMINISTRATORS,
    IS_ACTIVE,
    IS_ALIVE,
    IS_PYTHON,
    Kind,
    State,
    algorithms,
    candidates,
    jobs,
    objectives,
    refusals,
    users,
    work,
    workers,
)
from skerry_store.jobs.fairness import HAS_ROOM, IS_BUSY
from skerry_store.work.leases import Claimant

_HELD = work.alias("held")
_IS_WANTED = exists().where(
    candidates.c.job == _HELD.c.job, candidates.c.run == _HELD.c.run, candidates.c.open
)
# An evaluator whose round is answered counts as idle, since it is about to give up its lease.
_HOLDERS = select(_HELD.c.worker).where(
    _HELD.c.state == State.LEASED, (_HELD.c.kind != Kind.EVALUATOR) | _IS_WANTED
)
IS_IDLE = IS_ALIVE & workers.c.id.not_in(_HOLDERS)


def _lists(table: Table, name: ColumnElement[Any]) -> ColumnElement[bool]:
    """Whether the outer query's worker has that name, if there is one."""
    own = table.alias()
    listed = exists().where(own.c.worker == workers.c.id, own.c.name == name)
    return name.is_(None) | listed.correlate_except(own)


def can_run(job: FromClause) -> ColumnElement[bool]:
    """Whether the outer query's worker has the job's own objective and algorithm."""
    refused = exists().where(refusals.c.job == job.c.number, refusals.c.worker == workers.c.id)
    lists = _lists(objectives, job.c.problem) & ~refused.correlate_except(refusals)
    has_objective = (job.c.problem_type != "python") | lists
    return has_objective & _lists(algorithms, job.c.class_name)


def someone_has(*among: ColumnElement[bool]) -> ColumnElement[bool]:
    """Whether one of these workers has all that the outer query's job needs."""
    return exists(workers.c.id).where(can_run(jobs), *among).correlate_except(workers)


_IS_ABLE = _lists(objectives, cast(bindparam("objective"), Text)) & _lists(
    algorithms, cast(bindparam("algorithm"), Text)
)
_DUE = (
    select(work.c.id)
    .join(jobs)
    .where(
        IS_ACTIVE,
        work.c.state == State.READY,
        jobs.c.owner.in_(select(users.c.name).where(HAS_ROOM).correlate(None)),
        ~IS_PYTHON & jobs.c.class_name.is_(None) | someone_has(IS_IDLE, _IS_ABLE),
    )
)
_RIVALS = select(func.count()).where(users.c.name != bindparam("of_owner"), IS_BUSY)
# Of the able workers: those alive, those idle, and the work that is due to the latter.
# Then how many other users are busy, and what one user holds and may hold.
_CAPACITY = select(
    select(func.count()).where(IS_ALIVE, _IS_ABLE).scalar_subquery(),
    select(func.count()).where(IS_IDLE, _IS_ABLE).scalar_subquery(),
    select(func.count()).select_from(_DUE.limit(1000).subquery()).scalar_subquery(),
    _RIVALS.correlate(None).scalar_subquery(),
    _HOLDERS.with_only_columns(func.count())
    .where(_HELD.c.job == jobs.c.number, jobs.c.owner == users.c.name)
    .correlate(users)
    .scalar_subquery(),
    users.c.max_workers,
).where(users.c.name == bindparam("of_owner"))


@dataclass(frozen=True)
class Capacity:
    alive: int
    idle: int  # those with no lease and no work ready, or as many as other users owe this one


def leave(database: Database, claimant: Claimant) -> None:
    with database.write() as connection:
        connection.execute(delete(workers).where(workers.c.id == claimant.id))


def capacity(
    database: Database,
    objective: str | None = None,
    algorithm: str | None = None,
    owner: str = ADMINISTRATORS,
) -> Capacity:
    """Of all workers, or of those that have a Python objective or algorithm, for one user's job."""
    with database.read(single=True) as connection:
        needs = {"objective": objective, "algorithm": algorithm, "of_owner": owner}
        alive, free, due, rivals, held, most = connection.execute(_CAPACITY, needs).one()
    owed = ceil(alive / (1 + rivals)) - held if rivals else 0
    idle = min(max(free - due, owed), most - held if most else alive)
    return Capacity(max(1, min(alive, most or alive)), max(0, idle))
