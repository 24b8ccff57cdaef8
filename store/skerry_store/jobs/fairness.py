"""Busy users get equal worker-seconds.

The next worker goes to the user with the lowest standing: the seconds that they have been `served`,
plus one turn for each worker that they hold. A turn counts as long as the longest that anyone has
lately taken. So a user who is behind gains one worker at a time, and never all of them for an hour.
As with the virtual clocks of fair queueing, a user who asks for nothing saves nothing up.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from sqlalchemy import Double, bindparam, case, exists, func, select, update

from skerry_store.db.database import Database, Unsynced
from skerry_store.db.tables import IS_ACTIVE, State, jobs, users, work

_LEAST_TURN_SECONDS = 4.0
# How far a user whose jobs cannot use their share may fall behind, in such turns.
_MOST_CREDIT = 3.0

_LEASE, _JOB = work.alias("lease"), jobs.alias("leased_job")
_IS_LEASED = _LEASE.c.state == State.LEASED
# A subquery, because PostgreSQL might begin a join by reading all of a user's jobs.
_OF_LEASE = select(_JOB.c.owner).where(_JOB.c.number == _LEASE.c.job).correlate(_LEASE)
_IS_THEIRS = _IS_LEASED & (_OF_LEASE.scalar_subquery() == users.c.name)

_ANYONE = users.alias("anyone")
_LONGEST = func.max(_ANYONE.c.longest_turn)
_A_TURN = select(
    case((_LONGEST > _LEAST_TURN_SECONDS, _LONGEST), else_=_LEAST_TURN_SECONDS)
).scalar_subquery()

ALL_HELD = select(func.count()).select_from(_LEASE).where(_IS_LEASED).scalar_subquery()

# These three refer to the row of `users` in the query that uses them.
HELD = select(func.count()).select_from(_LEASE).where(_IS_THEIRS).correlate(users).scalar_subquery()
STANDING = users.c.served + HELD * _A_TURN
HAS_ROOM = case((users.c.max_workers > 0, users.c.max_workers > HELD), else_=True)

_HAS_READY_WORK = exists().where(
    jobs.c.owner == users.c.name,
    IS_ACTIVE,
    exists().where(work.c.job == jobs.c.number, work.c.state == State.READY),
)
IS_BUSY = (HELD > 0) | _HAS_READY_WORK.correlate(users)

_SECONDS, _TURN = bindparam("seconds", type_=Double), bindparam("turn", type_=Double)
_FADED = users.c.longest_turn - _SECONDS / (4.0 * (HELD + 1))  # it fades in four turns
_CHARGE = (
    update(users)
    .where(users.c.name == bindparam("payer"))
    .values(
        worker_seconds=users.c.worker_seconds + _SECONDS,
        served=users.c.served + _SECONDS,
        longest_turn=case((_FADED > _TURN, _FADED), else_=_TURN),
    )
    .returning(users.c.served, Unsynced())
)
_FLOOR = bindparam("level", type_=Double) - case((IS_BUSY, _MOST_CREDIT * _A_TURN), else_=0.0)
_BEHIND = select(users.c.name).where(users.c.served < _FLOOR).with_for_update(skip_locked=True)
_LIFT = (
    update(users)
    .where(users.c.name.in_(_BEHIND.correlate(None)))
    .values(served=_FLOOR, longest_turn=case((IS_BUSY, users.c.longest_turn), else_=0.0))
    .returning(Unsynced())
)


@dataclass
class Bill:
    """What a worker has lately spent on one user's jobs."""

    seconds: float = 0.0
    turn: float = 0.0  # the length of the longest turn, which may have begun before this bill


def charge(database: Database, bills: Mapping[str, Bill]) -> None:
    with database.write(durable=False, single=True) as connection:
        for payer, bill in bills.items():
            level = connection.execute(_CHARGE, {"payer": payer, **vars(bill)}).one().served
            connection.execute(_LIFT, {"level": level}).all()
