"""Storing the values of offered candidates, for workers and outside evaluators alike.

The first answer to a candidate counts, whoever brings it and however late. So this needs neither
a lease nor the job's lock, until the run has ended. The last answer wakes the run. With
the schedule `async`, so does any answer beyond those that its spare candidates cover.
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, exists, func, insert, select, update

from skerry_engine.evaluation.log import best_of
from skerry_engine.evaluation.record import Record
from skerry_engine.spec.problem import Outline
from skerry_store.db import points
from skerry_store.db.database import Clock, Database, Unsynced, is_among
from skerry_store.db.errors import UnavailableError
from skerry_store.db.tables import Kind, State, Status, arrivals, candidates, jobs, work
from skerry_store.evaluations import records, restating, run_results
from skerry_store.evaluations.candidates import Offered, Pool
from skerry_store.jobs.rows import lock_job

_OF_THE_RUN = (arrivals.c.job == work.c.job) & (arrivals.c.run == work.c.run)
HAS_ARRIVALS = exists().where(_OF_THE_RUN)
_ARRIVED = select(func.sum(arrivals.c.evaluations)).where(_OF_THE_RUN).scalar_subquery()
_SLACK = func.coalesce(work.c.slack, 0)
_HAS_OPEN = exists().where(
    candidates.c.job == work.c.job, candidates.c.run == work.c.run, candidates.c.open
)
_ASKING = jobs.alias("asking")
_ASKERS = select(_ASKING.c.evaluators).where(_ASKING.c.number == work.c.job).scalar_subquery()
# Whether a waiting run has something to do.
IS_DUE = ~_HAS_OPEN | work.c.keeps_busy.is_not(None) & (
    (_ARRIVED > _SLACK) | (work.c.keeps_busy + _SLACK < _ASKERS)
)
_DUE = select(work.c.id).where(
    work.c.job == bindparam("of_job"),
    work.c.run.between(bindparam("first_run"), bindparam("last_run")),
    work.c.kind == Kind.RUN,
    work.c.state == State.WAITING,
    IS_DUE,
)
_WAKE = (
    update(work)
    .where(is_among(work.c.id, _DUE.with_for_update(skip_locked=True).correlate(None)))
    .values(state=State.READY, ready_at=Clock())
)
_WAKE_UNSYNCED = _WAKE.returning(Unsynced())
_ARRIVE = insert(arrivals).inline()


class Told(NamedTuple):
    accepted: int
    ignored: int
    ready: int  # runs that were woken


def store(
    database: Database,
    job_id: str,
    job: int,
    outline: Outline,
    answers: Sequence[Record],
    cost: float | None = None,
    on_ignored: Callable[[Connection], object] = lambda _: None,
) -> Told:
    """If any candidate is not open, `on_ignored` may raise to store nothing."""
    runs = {record.run for record in answers}
    with database.write(seen_early=True) as connection:
        accepted = _store_all(connection, job, outline, answers, cost, late=False)
        if accepted < len(answers) or not answers:
            on_ignored(connection)
        ready = wake(connection, job, runs) if database.is_sqlite else 0
    if accepted < len(answers):
        accepted += store_late(database, job_id, outline, answers)
    if outline.objectives > 1:
        restating.complete_fronts(database, job_id)
    return Told(accepted, len(answers) - accepted, ready + wake_again(database, job, runs))


def store_late(database: Database, job_id: str, outline: Outline, answers: Sequence[Record]) -> int:
    """Values that a run has ended without. They count in its result, and for an extension.

    A cancelled job also takes those that a worker made for its own slice, which were never offered.
    """
    with database.write() as connection:
        job = lock_job(connection, job_id)
        if job.status == Status.CANCELLED:
            for run, of_run in by_run([record for record in answers if record.point]):
                pool = Pool(connection, job.number, run)
                pool.offer([of_run[one].candidate for one in pool.never_offered([*of_run])])
        return _store_all(connection, job.number, outline, answers, None, late=True)


def completed(answer: Record, candidate: Offered) -> Record:
    """An evaluation lasts from its ask to its tell, unless its evaluator has timed it."""
    if answer.started_at is not None:
        return answer._replace(point=candidate.point)
    started_at, seconds, now = candidate.leased_at, answer.seconds, candidate.now
    if seconds is not None:  # a late answer began before the last ask
        started_at = min(started_at or now, now - seconds)
    elif started_at is not None:
        seconds = max(0.0, now - started_at)
    return answer._replace(point=candidate.point, started_at=started_at, seconds=seconds)


def wake(connection: Connection, job: int, runs: Collection[int]) -> int:
    """Make those of the runs ready that have something to do."""
    return connection.execute(_WAKE, _among(job, runs)).rowcount


def wake_again(database: Database, job: int, runs: Collection[int]) -> int:
    """Call it after committing answers or an offer.

    On PostgreSQL, two such transactions at once do not see each other, so neither may find the
    round complete. The later of these calls sees both. If it is lost, the sweeper wakes the run.
    """
    if not database.is_sqlite:
        with suppress(UnavailableError), database.write(single=True) as connection:
            return len(connection.execute(_WAKE_UNSYNCED, _among(job, runs)).all())
    return 0


def _among(job: int, runs: Collection[int]) -> dict[str, int]:
    return {"of_job": job, "first_run": min(runs, default=0), "last_run": max(runs, default=-1)}


def by_run(answers: Sequence[Record]) -> list[tuple[int, dict[int, Record]]]:
    """The first answer to each candidate, by its number."""
    runs: dict[int, dict[int, Record]] = {}
    for record in answers:
        runs.setdefault(record.run, {}).setdefault(record.number, record)
    return sorted(runs.items())


def _store_all(
    connection: Connection,
    job: int,
    outline: Outline,
    answers: Sequence[Record],
    cost: float | None,
    *,
    late: bool,
) -> int:
    accepted = 0
    for run, of_run in by_run(answers):
        if wanted := Pool(connection, job, run).remove_as_stored([*of_run], late=late):
            made = [completed(of_run[number], one) for number, one in sorted(wanted.items())]
            records.insert(connection, job, made, outline)
            arrival = {"job": job, "run": run, "evaluations": len(made), "cost": cost}
            connection.execute(_ARRIVE, arrival)
            best = points.whole(connection, job, filter(None, [best_of(made, outline)]))
            run_results.credit(connection, job, run, run_results.found_in(best, outline))
            accepted += len(made)
    return accepted
