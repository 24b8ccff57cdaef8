"""Claiming work, and keeping it.

A lease lasts while its worker renews it. Its token is the fence: whatever a worker commits is
refused unless the work row still has the token that the worker was given.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from math import ceil, inf
from typing import Any, NamedTuple

from sqlalchemy import (
    Connection,
    Double,
    Select,
    Text,
    bindparam,
    case,
    exists,
    func,
    select,
    update,
)

from skerry_engine.evaluation.record import Candidate
from skerry_store.db.database import Clock, Database, Unsynced, is_among
from skerry_store.db.errors import LeaseLostError, LockedError, NotFoundError
from skerry_store.db.tables import (
    ACTIVE,
    ADMINISTRATORS,
    IS_ACTIVE,
    IS_PYTHON,
    Kind,
    State,
    Status,
    jobs,
    refusals,
    users,
    work,
)
from skerry_store.evaluations.candidates import Pool
from skerry_store.jobs import clocks, progress
from skerry_store.jobs.fairness import ALL_HELD, HAS_ROOM, HELD, IS_BUSY, STANDING
from skerry_store.jobs.rows import JobRow, is_paid, lock_job, take_turn

LONGEST_SLICE = 1.5
"""A slice may last this many times as long as usual, to reach the end of a round."""
# How long a claim waits for the first job's lock before it tries the others, and for any job's.
_FIRST_JOB_SECONDS, _ANY_JOB_SECONDS = 0.05, 2.0
# How long a worker may wait for the next round of a user who is behind, and how often it looks.
_LINGER_SECONDS, _LOOK_SECONDS = 2.0, 0.03


@dataclass(frozen=True)
class Claimant:
    """A worker, as the store needs to know it."""

    id: str
    lease_seconds: float
    slice_seconds: float
    platform: dict[str, Any]
    objectives: tuple[str, ...] = ()
    import_errors: tuple[tuple[str, str | None], ...] = ()
    imported_at: float | None = None  # when it looked for those; None while it does not know
    algorithms: tuple[str, ...] = ()
    fingerprints: dict[str, str] | None = None  # of the code behind each of those names

    def can_do(self, lease: "Lease") -> bool:
        has_objective = lease.objective in (None, *self.objectives)
        return has_objective and lease.algorithm in (None, *self.algorithms)


@dataclass(frozen=True)
class Lease:
    claimant: Claimant
    work: int
    token: int
    kind: Kind
    job: int
    job_id: str
    run: int
    cost: float | None
    evaluators: int | None  # of an `async` job
    expired: bool  # the `seconds` rule had been met when the work was claimed
    deadline: float  # of that rule, on this process's monotonic clock
    rejoin_at: float  # for a shard, on the same clock
    candidates: list[Candidate] = field(repr=False)  # for an evaluator, with points as stored
    objective: str | None = None  # of a Python problem
    algorithm: str | None = None  # the user's own class
    share: int = 1  # an evaluator's part of a round, which it may take in several portions
    taken: int = 0  # in its earlier portions
    whole_share: bool = False
    resumed_at: float | None = None
    deaths: int = 0  # of earlier holders, since the work's last commit
    owner: str = ADMINISTRATORS
    awaits_until: float = 0.0  # a run that was claimed early waits so long for its round's end

    def portion(self, cost: float | None) -> int:
        """How many candidates an evaluator takes for one slice."""
        fitting = max(1, int(LONGEST_SLICE * self.claimant.slice_seconds / cost)) if cost else 1
        # Equal portions that end with the share, so that all evaluators end at about one time.
        left = self.share - self.taken % self.share
        return self.share if self.whole_share else ceil(left / ceil(left / fitting))


_READY = work.c.state == State.READY
# Takes its parameters from `abilities`.
_HAS_OBJECTIVE = jobs.c.problem.in_(bindparam("objectives", type_=Text)) & ~exists().where(
    refusals.c.job == jobs.c.number, refusals.c.worker == bindparam("claimant")
).correlate_except(refusals)
CAN_DO = (~IS_PYTHON | _HAS_OBJECTIVE) & (
    jobs.c.class_name.is_(None) | jobs.c.class_name.in_(bindparam("algorithms", type_=Text))
)
_IS_DUE = IS_ACTIVE & CAN_DO & exists().where(work.c.job == jobs.c.number, _READY)
_DUE_OF_USER = select(jobs.c.number).where(jobs.c.owner == users.c.name, _IS_DUE).correlate(users)
_FIRST_OF_USER = _DUE_OF_USER.order_by(jobs.c.priority.desc(), jobs.c.turn).limit(1)


def _next_job(first_of_user: Select[int]) -> Select[*tuple[Any, ...]]:
    """Of each user's first job. Only an administrator's priority counts against other users."""
    job = jobs.alias("first")
    firsts = select(first_of_user.scalar_subquery()).select_from(users).where(HAS_ROOM)
    cost = func.coalesce(job.c.cost, case((job.c.problem_type == "python", inf), else_=0.0))
    rank = case((job.c.owner == ADMINISTRATORS, job.c.priority), else_=0)
    standing = STANDING.label("standing")
    return (
        select(job.c.id, job.c.owner, cost, standing, users.c.max_workers, HELD < ALL_HELD)
        .join_from(job, users, users.c.name == job.c.owner)
        .where(is_among(job.c.number, firsts.correlate(None)))
        .order_by(rank.desc(), standing, job.c.turn)
        .limit(1)
    )


class _Next(NamedTuple):
    id: str
    owner: str
    cost: float  # of an evaluation, in seconds
    standing: float
    max_workers: int | None
    has_company: bool  # whether other users hold workers


NEXT_JOB = _next_job(_FIRST_OF_USER)
_NEXT_UNLOCKED = _next_job(_FIRST_OF_USER.with_for_update(key_share=True, skip_locked=True))
ANY_JOB = select(users.c.name).where(HAS_ROOM, _DUE_OF_USER.exists()).exists()
_OTHER_JOB = select(exists().where(_IS_DUE, jobs.c.number != bindparam("own")))
_IS_OWNER = users.c.name == bindparam("of_owner")
_LOCK_OWNER = select(users.c.name).where(_IS_OWNER).with_for_update(key_share=True)
_OWNER_HAS_ROOM = select(HAS_ROOM).where(_IS_OWNER)
_SHARES_OUT_SHORT_ROUNDS = exists().where(
    work.c.state == State.LEASED,
    (work.c.kind == Kind.SHARD) | (work.c.share > 1),
    jobs.c.number == work.c.job,
    jobs.c.owner == users.c.name,
    jobs.c.cost < _LINGER_SECONDS,
    IS_ACTIVE,
    CAN_DO,
)
_BEHIND = select(users.c.name).where(
    HAS_ROOM,
    users.c.name != bindparam("rival"),
    bindparam("standing") > STANDING,
    _SHARES_OUT_SHORT_ROUNDS.correlate(users) | _IS_OWNER & IS_BUSY,
)
# Earlier runs go first, so that few runs are under way and their clocks measure real work.
_NEXT_WORK = (
    select(work.c.id)
    .where(work.c.job == bindparam("of_job"), _READY)
    .order_by(work.c.run, work.c.id)
    .limit(1)
    .correlate(None)
    .scalar_subquery()
)
_EXTEND = update(work).values(expires_at=Clock() + bindparam("seconds", type_=Double))
_CLAIM = (
    _EXTEND.where(work.c.id == func.coalesce(bindparam("wanted", type_=work.c.id.type), _NEXT_WORK))
    .where(_READY)  # again, since a worker whose lease ran out may just have renewed it
    .values(state=State.LEASED, worker=bindparam("claimant"), token=work.c.token + 1)
    .returning(work)
)
# An expiry leaves the token, so that a worker can go on with work that nobody else has claimed.
IS_HELD = (
    (work.c.id == bindparam("held"))
    & (work.c.token == bindparam("held_token"))
    & (func.coalesce(work.c.worker, bindparam("claimant")) == bindparam("claimant"))
)
_HOLDS = select(exists().where(IS_HELD))
_RENEW = (
    _EXTEND.where(IS_HELD)
    .values(
        state=State.LEASED,
        worker=bindparam("claimant"),
        deaths=work.c.deaths - case((_READY & (work.c.deaths > 0), 1), else_=0),
    )
    .returning(Unsynced())
)


def abilities(claimant: Claimant | None) -> dict[str, object]:
    objectives, algorithms = (claimant.objectives, claimant.algorithms) if claimant else ((), ())
    own = {"objectives": objectives, "algorithms": algorithms}
    return {"claimant": claimant.id if claimant else "", **own}


def claim(database: Database, claimant: Claimant, last: Lease | None = None) -> Lease | None:
    """Lease work of the user who is next: of their job with the highest priority, in its turn.

    Jobs whose Python objective or algorithm the claimant lacks are passed over, and so is one that
    stays locked. `last` is the lease that the claimant has just given up.
    """
    able, began = abilities(claimant), time.monotonic()

    def find(query: Select[*tuple[Any, ...]]) -> _Next | None:
        with database.read(single=True) as connection:
            row = connection.execute(query, able).first()
        return None if row is None else _Next(*row)

    def attempt(first: _Next, patience: float) -> Lease | None:
        writing = database.write(durable=False, lock_seconds=patience)
        with suppress(NotFoundError), writing as connection:  # it may just have been deleted
            job = lock_job(connection, first.id)
            if not first.max_workers or _has_room(connection, first.owner):
                return claim_from(connection, job, claimant)
        return None

    def user_behind(rival: _Next, known: str | None) -> str | None:
        terms = {"rival": rival.owner, "standing": rival.standing, "of_owner": known}
        with database.read(single=True) as connection:
            name: str | None = connection.scalar(_BEHIND, able | terms)
        return name

    # Between two short rounds a user has no work ready, and would lose this worker to a rival's
    # long evaluation. So it lingers if that user is behind. No row shows that a round is coming,
    # which is why the worker goes by its last lease.
    was_shared_out = last and last.kind != Kind.RUN and (last.cost or 0.0) < _LINGER_SECONDS
    behind = last.owner if last and was_shared_out else None
    while (waited := time.monotonic() - began) < _LINGER_SECONDS + _ANY_JOB_SECONDS:
        if (first := find(NEXT_JOB)) is None:
            break
        may_linger = first.has_company and waited < _LINGER_SECONDS < first.cost
        if may_linger and (behind := user_behind(first, behind)) is not None:
            time.sleep(_LOOK_SECONDS)
            continue
        try:  # a queue for the lock costs less than a crowd that polls it
            lease = attempt(first, min(max(_FIRST_JOB_SECONDS, waited), _ANY_JOB_SECONDS))
        except LockedError:
            lease = None
            with suppress(LockedError):
                if other := find(_NEXT_UNLOCKED):
                    lease = attempt(other, _FIRST_JOB_SECONDS)
        if lease:
            return lease
        behind = first.owner if first.cost < _LINGER_SECONDS else None  # another worker was quicker
    return None


def _has_room(connection: Connection, owner: str) -> bool:
    """The lock keeps two claims of different jobs from both taking the last place."""
    connection.execute(_LOCK_OWNER, {"of_owner": owner})
    return bool(connection.scalar(_OWNER_HAS_ROOM, {"of_owner": owner}))


def others_wait(database: Database, lease: Lease) -> bool:
    """Whether another job has work ready that the holder of this lease could do."""
    with database.read(single=True) as connection:
        return bool(connection.scalar(_OTHER_JOB, abilities(lease.claimant) | {"own": lease.job}))


def claim_from(
    connection: Connection, job: JobRow, claimant: Claimant, ready_work: int | None = None
) -> Lease | None:
    """Lease the given work of a locked job, or else its next."""
    if job.status not in ACTIVE:
        return None
    terms = {"claimant": claimant.id, "seconds": claimant.lease_seconds}
    row = connection.execute(_CLAIM, {"of_job": job.number, "wanted": ready_work, **terms}).first()
    if row is None:
        return None
    changes: dict[str, object] = {}
    if job.status != Status.RUNNING or job.started_at is None:
        changes |= {"status": Status.RUNNING, "started_at": job.started_at or job.now}
    if claimant.platform not in job.computed_with:
        changes["computed_with"] = [*job.computed_with, claimant.platform]
    take_turn(connection, job, **changes)
    deadline = clocks.deadline(connection, job, row.run)
    pool, cost = Pool(connection, job.number, row.run), job.cost
    if row.kind != Kind.EVALUATOR and deadline <= job.now:
        pool.close()  # so that every stored answer counts in the result
    if row.kind == Kind.RUN and is_paid(job):
        cost = progress.gather(connection, job, row.run)
    to_monotonic = time.monotonic() - job.now
    lease = Lease(
        claimant=claimant,
        work=row.id,
        token=row.token,
        kind=Kind(row.kind),
        job=job.number,
        job_id=job.id,
        run=row.run,
        cost=cost,
        evaluators=job.evaluators,
        expired=deadline <= job.now,
        deadline=deadline + to_monotonic,
        rejoin_at=(row.rejoin_at or inf) + to_monotonic,
        candidates=[],
        objective=job.problem if job.problem_type == "python" else None,
        algorithm=job.class_name,
        share=row.share or 1,
        whole_share=bool(row.whole_share),
        resumed_at=job.resumed_at,
        deaths=row.deaths,
        owner=job.owner,
    )
    if row.kind == Kind.EVALUATOR:
        lease.candidates.extend(pool.take(row.id, lease.portion(cost)))
        pool.dismiss_spare()
    return lease


def held(lease: Lease) -> dict[str, object]:
    """The parameters of `IS_HELD`."""
    return {"held": lease.work, "held_token": lease.token, "claimant": lease.claimant.id}


def holds(connection: Connection, lease: Lease) -> bool:
    """The fence."""
    return bool(connection.scalar(_HOLDS, held(lease)))


def require(connection: Connection, lease: Lease) -> None:
    if not holds(connection, lease):
        raise LeaseLostError(f"the lease on run {lease.run} of job {lease.job_id} is lost")


def lock_fenced(connection: Connection, lease: Lease) -> JobRow:
    """Lock the lease's job. From then to the commit, the lease cannot change hands."""
    try:
        job = lock_job(connection, lease.job_id)
    except NotFoundError as error:
        raise LeaseLostError(str(error)) from None
    require(connection, lease)
    return job


@contextmanager
def fenced(database: Database, lease: Lease) -> Iterator[tuple[Connection, JobRow]]:
    with database.write() as connection:
        yield connection, lock_fenced(connection, lease)


def renew(connection: Connection, lease: Lease) -> bool:
    """Extend a lease. False if what its worker is computing is of no more use.

    That is so once the work has passed to another. But a value counts for as long as its candidate
    is open, whoever has the lease.
    """
    terms = held(lease) | {"seconds": lease.claimant.lease_seconds}
    renewed = bool(connection.execute(_RENEW, terms).all())
    if not lease.candidates:
        return renewed
    return Pool(connection, lease.job, lease.run).is_open(lease.candidates[-1].number)


def forgive(database: Database, lease: Lease) -> None:
    """If the worker turns out to be alive, its expired lease is not counted as a crash."""
    with database.write() as connection:
        connection.execute(
            update(work)
            .where(work.c.id == lease.work, work.c.deaths > 0)
            .values(deaths=work.c.deaths - 1)
        )
