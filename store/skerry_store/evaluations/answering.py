"""Storing the values of offered candidates, for workers and outside evaluators alike.

The first answer to a candidate counts, whoever brings it and however late. So this needs neither
a lease nor the job's lock, until the run has ended. The last answer wakes the run; with the
schedule `async`, any answer beyond its slack.
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, exists, func, insert, select, text, update

from skerry_engine.evaluation.log import best_of, rank_of
from skerry_engine.evaluation.record import DONE, Record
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
# Of a waiting run.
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
_FROM_CANDIDATE = {
    "point": "point",
    "started_at": "coalesce(:started_at, least(leased_at, now - :seconds))",
    "seconds": "coalesce(:seconds, abs(now - leased_at))",
}
# What `_store_all` does for one answer whose rank is no better than that of the run's result.
_STORE_ONE = text(f"""
WITH taken AS (
    DELETE FROM candidates WHERE job = :job AND run = :run AND "index" = :index AND open AND (
        CAST(:score AS float8) IS NULL OR EXISTS (
            SELECT FROM results
            WHERE job = :job AND run = :run AND (violation, score) <= (:violation, :score)
        )
    )
    RETURNING job, run, point, leased_at, date_part('epoch', clock_timestamp()) AS now
), kept AS (
    INSERT INTO evaluations ({", ".join(map('"{}"'.format, records.COLUMNS))})
    SELECT {", ".join(_FROM_CANDIDATE.get(name, f":{name}") for name in records.COLUMNS)} FROM taken
)
INSERT INTO arrivals (job, run, evaluations, cost) SELECT job, run, 1, :cost FROM taken
""")


class Stored(NamedTuple):
    accepted: int
    ready: int  # runs that were woken


def store(
    database: Database,
    job_id: str,
    job: int,
    outline: Outline,
    answers: Sequence[Record],
    cost: float | None = None,
    on_ignored: Callable[[Connection], object] = lambda _: None,
) -> Stored:
    """If any candidate is not open, `on_ignored` may raise to store nothing."""
    runs = {record.run for record in answers}
    single = len(answers) == outline.objectives == 1 and not database.is_sqlite
    if single and _store_one(database, job, outline, answers[0], cost):
        return Stored(1, wake_again(database, job, runs))
    with database.write(seen_early=True) as connection:
        accepted = _store_all(connection, job, outline, answers, cost, late=False)
        if accepted < len(answers) or not answers:
            on_ignored(connection)
        ready = wake(connection, job, runs) if database.is_sqlite else 0
    if accepted < len(answers):
        accepted += store_late(database, job_id, outline, answers)
    if outline.objectives > 1:
        restating.complete_fronts(database, job_id)
    return Stored(accepted, ready + wake_again(database, job, runs))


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
    """After a commit of answers or an offer, since two such at once do not see each other.

    Whichever is later sees both now. If this is lost, the sweeper makes up for it.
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


def _store_one(
    database: Database, job: int, outline: Outline, answer: Record, cost: float | None
) -> bool:
    """The commonest case as one statement, which saves PostgreSQL five round trips."""
    violation, score = rank_of(answer, outline) if answer.state == DONE else (None, None)
    values = dict(zip(records.COLUMNS, records.rows_of(job, [answer], outline)[0], strict=True))
    values |= {"cost": cost, "violation": violation, "score": score}
    with database.write(single=True) as connection:
        return bool(connection.execute(_STORE_ONE, values).rowcount)
