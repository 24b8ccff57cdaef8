"""Candidates that change hands under a lease that stays as it is."""

from dataclasses import replace

from sqlalchemy import Boolean, bindparam, exists, select, update

from skerry_store.db.database import Database, Unsynced
from skerry_store.db.tables import IS_ACTIVE, Kind, State, candidates, jobs, users, work
from skerry_store.evaluations.candidates import Pool, as_stored, taking
from skerry_store.jobs.fairness import HELD
from skerry_store.work import leases
from skerry_store.work.leases import CAN_DO, IS_HELD, Lease

_OWN = jobs.alias("own")
_PRIORITY = select(_OWN.c.priority).where(_OWN.c.number == bindparam("of_job")).scalar_subquery()
_IS_OVER_LIMIT = exists().where(
    users.c.name == bindparam("of_owner"), users.c.max_workers > 0, users.c.max_workers < HELD
)
_OTHER_JOB_IS_DUE = exists().where(
    IS_ACTIVE,
    CAN_DO,
    jobs.c.number != bindparam("of_job"),
    (jobs.c.priority >= _PRIORITY) | (jobs.c.owner != bindparam("of_owner")),
    exists().where(work.c.job == jobs.c.number, work.c.state == State.READY),
)
_RUN_IS_DUE = exists().where(
    work.c.job == bindparam("of_job"),
    work.c.state == State.READY,
    work.c.run <= bindparam("of_run"),
    work.c.kind != Kind.EVALUATOR,
)
_TAKE_MORE = taking(
    select(work.c.id).where(IS_HELD, work.c.state == State.LEASED).with_for_update().exists(),
    exists().where(jobs.c.number == bindparam("of_job"), IS_ACTIVE),
    ~_RUN_IS_DUE,
    bindparam("in_turn", type_=Boolean) | ~(_OTHER_JOB_IS_DUE | _IS_OVER_LIMIT),
).returning(Unsynced())


def give_back(database: Database, lease: Lease) -> None:
    """Other evaluators may take the candidates that this one holds."""
    held = (candidates.c.job == lease.job) & (candidates.c.evaluator == lease.work)
    with database.write(durable=False) as connection:
        if leases.holds(connection, lease):
            connection.execute(update(candidates).where(held).values(evaluator=None))


def retract(database: Database, lease: Lease) -> None:
    """Take back the run's candidates that nobody has begun."""
    with leases.fenced(database, lease) as (connection, _):
        Pool(connection, lease.job, lease.run).retract()


def take_more(
    database: Database, lease: Lease, cost: float | None, *, in_turn: bool
) -> Lease | None:
    """The same lease with new candidates. None if there are none, or other work goes first."""
    if database.is_sqlite:  # at a round's end, its one lock is needed for the others' values
        with database.read(single=True) as connection:
            if not Pool(connection, lease.job, lease.run).any_free(lease.work):
                return None
    lease = replace(lease, taken=lease.taken + len(lease.candidates))
    wanted = {"of_job": lease.job, "of_run": lease.run, "holder": lease.work, "in_turn": in_turn}
    terms = leases.held(lease) | leases.abilities(lease.claimant) | {"count": lease.portion(cost)}
    terms["of_owner"] = lease.owner
    with database.write(durable=False, single=True) as connection:
        more = as_stored(connection.execute(_TAKE_MORE, terms | wanted))
    return replace(lease, candidates=more, cost=cost) if more else None
