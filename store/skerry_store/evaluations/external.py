"""Ask, renew and tell: the transactions of evaluators outside the service."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from sqlalchemy import Connection, Double, bindparam, exists, func, select, tuple_, update

from skerry_engine.core.arrays import to_matrix
from skerry_engine.evaluation.record import Candidate, Record, notes_in, record_of
from skerry_engine.problems.functions.answers import (
    AnswerError,
    AnswerShape,
    outcome_in,
)
from skerry_engine.problems.functions.info import InfoError, info_text
from skerry_engine.spec.job import MOST_TASKS
from skerry_engine.spec.problem import Outline
from skerry_store.db import points
from skerry_store.db.database import Clock, Database, Unsynced
from skerry_store.db.errors import ConflictError, InvalidFieldError
from skerry_store.db.tables import ACTIVE, Kind, State, Status, candidates, jobs, results, work
from skerry_store.evaluations import answering
from skerry_store.evaluations.answering import Told
from skerry_store.evaluations.candidates import AS_CANDIDATE, Pool, as_stored
from skerry_store.jobs.rows import JobRow, change_job, find_job
from skerry_store.queries import job_views

UNASKED = -2
"""The number of a record that answers no candidate, until it is given its own."""
# Job, run and index, each short enough for its column.
_CANDIDATE_ID = re.compile(r"([0-9]{1,18})-([0-9]{1,9})-([0-9]{1,18})")
_MOST_GENES_AN_ASK = 2_000_000
# The part of a job's evaluators that may be between a tell and an ask, and so seem to have left.
_BETWEEN_REQUESTS = 0.05
_OF_JOB = candidates.c.job == bindparam("of_job")
_IS_RUNNING = exists().where(jobs.c.number == bindparam("of_job"), jobs.c.status == Status.RUNNING)
_NOW = select(Clock()).scalar_subquery()  # read once, and not for each of a thousand rows
_FREE = (
    select(candidates.c.run, candidates.c.index)
    .where(_OF_JOB, candidates.c.open, _IS_RUNNING)
    .where(candidates.c.expires_at.is_(None) | (candidates.c.expires_at <= _NOW))
    .order_by(candidates.c.run, candidates.c.index)
    .limit(bindparam("count"))
)
_CHOSEN = _FREE.with_for_update(skip_locked=True).cte("chosen").prefix_with("MATERIALIZED")
_LEASE_FREE = (
    update(candidates)
    .where(_OF_JOB, tuple_(candidates.c.run, candidates.c.index).in_(select(_CHOSEN)))
    .values(leased_at=_NOW, expires_at=_NOW + bindparam("seconds", type_=Double))
    .returning(*AS_CANDIDATE, Unsynced())
)
_OFFERED = select(func.count(), func.count().filter(candidates.c.expires_at > _NOW)).where(
    _OF_JOB, candidates.c.open
)
_MEETS_TARGET = select(
    exists().where(
        results.c.job == bindparam("of_job"),
        results.c.violation == 0,
        results.c.score <= bindparam("score"),
    )
)
_RUNS = (work.c.job == bindparam("of_job")) & (work.c.kind == Kind.RUN)
_ANY_DUE = select(exists().where(_RUNS, (work.c.state != State.WAITING) | answering.IS_DUE))


@dataclass(frozen=True)
class Asked:
    status: str
    candidates: list[dict[str, Any]]
    ready: int = 0  # runs that were woken, to propose more
    coming: bool = False  # whether an `async` job is about to offer what was asked for
    each: int = field(default=1, compare=False)  # the most candidates for one asker

    def shared_among(self, askers: int) -> list["Asked"]:
        shares = (self.candidates[at * self.each : (at + 1) * self.each] for at in range(askers))
        return [Asked(self.status, share, coming=self.coming and not share) for share in shares]


def ask(
    database: Database,
    job_id: str,
    count: int,
    lease_seconds: float,
    askers: int = 1,
    wanted: int = 0,
    *,
    patient: bool = False,
) -> Asked:
    """Lease up to `count` candidates for each of the `askers`.

    An `async` job learns from each ask how many evaluators it has: those that hold a candidate, and
    those that want one. `wanted` counts the wishes of askers who wait, too. A `patient` asker takes
    nothing while the rest of its count is coming.
    """
    job, outline = _as_first_seen(database, job_id), job_views.outline(database, job_id)
    each = min(count, max(1, _MOST_GENES_AN_ASK // outline.space.dimension))
    wanted = max(wanted * each // count, each * askers)
    status, most, ready, coming = Status.RUNNING, each * askers, 0, False
    if job.evaluators is not None:
        status, free, ready, coming = _announce(database, job_id, most, wanted)
        most = min(most, free - free % each if patient and coming else free)
    leased = []
    if most:
        terms = {"of_job": job.number, "count": most, "seconds": lease_seconds}
        with database.write(durable=False, single=True) as connection:
            leased = as_stored(connection.execute(_LEASE_FREE, terms))
            status = Status.RUNNING if leased else find_job(connection, job_id).status
    by_id = {_id_of(job, one): one for one in points.read_whole(database, job.number, leased)}
    return Asked(status, shown(outline, by_id), ready, coming, each)


def _announce(
    database: Database, job_id: str, count: int, wanted: int
) -> tuple[Status, int, int, bool]:
    """Tell an `async` job how many evaluators it has. Mostly it knows, and this only reads.

    Gives its status, its free candidates, the runs woken, and whether more of `count` is coming.
    """
    target = _target(database, job_id)
    with database.read() as connection:
        job = find_job(connection, job_id)
        if _is_ending(connection, job, target):
            return job.status, 0, 0, True
        if job.status not in ACTIVE:
            return job.status, 0, 0, False
        offered, held = connection.execute(_OFFERED, {"of_job": job.number}).one()
        free, demand, ready = offered - held, min(held + wanted, MOST_TASKS), 0
        coming = free < count and (demand > job.evaluators or _is_proposing(connection, job))
    if not 0 <= job.evaluators - demand <= _BETWEEN_REQUESTS * job.evaluators:
        with database.write(durable=False) as connection:
            change_job(connection, job, evaluators=demand)
            ready = answering.wake(connection, job.number, range(job.runs))
    return job.status, free, ready, coming


def renew(database: Database, job_id: str, ids: Sequence[str], lease_seconds: float) -> int:
    """Extend leases from now on. Returns how many of the candidates still need a value."""
    with database.write() as connection:
        job = _external(find_job(connection, job_id))
        by_run = _known(connection, job, dict(enumerate(ids)), "ids.{}")
        return sum(
            Pool(connection, job.number, run).lease(numbers, job.now + lease_seconds)
            for run, numbers in sorted(by_run.items())
        )


def waiting(database: Database, job_id: str) -> tuple[Outline, dict[str, Candidate]]:
    """By id, the candidates that wait for a value, whoever holds them."""
    job = _as_first_seen(database, job_id)
    query = select(*AS_CANDIDATE).where(_OF_JOB, candidates.c.open)
    with database.read() as connection:
        find_job(connection, job_id)  # it may have been deleted
        stored = as_stored(connection.execute(query, {"of_job": job.number}))
        by_id = {_id_of(job, one): one for one in points.whole(connection, job.number, stored)}
    return job_views.outline(database, job_id), by_id


def shown(outline: Outline, by_id: Mapping[str, Candidate]) -> list[dict[str, Any]]:
    rows = to_matrix([one.point for one in by_id.values()], outline.space.dimension)
    pairs = zip(by_id.items(), outline.space.solutions(rows), strict=True)
    return [
        {"id": name, "run": one.run, "x": x}
        | ({"limits": json.loads(one.limits or "[]")} if outline.steps else {})
        for (name, one), x in pairs
    ]


def tell(
    database: Database,
    job_id: str,
    told: Sequence[Mapping[str, Any]],
    check: Callable[[Connection, JobRow, Sequence[Record]], None] = lambda *_: None,
) -> Told:
    """Store the first answer to each candidate. One wrong result stores none of them.

    If any candidate is not open, `check` may raise too.
    """

    def on_ignored(connection: Connection) -> None:
        refuse_unknown(connection, find_job(connection, job_id), told)
        check(connection, job, answers)

    job, outline = _as_first_seen(database, job_id), job_views.outline(database, job_id)
    answers = records_in(database, job_id, told)
    return answering.store(database, job_id, job.number, outline, answers, None, on_ignored)


def refuse_unknown(connection: Connection, job: JobRow, told: Sequence[Mapping[str, Any]]) -> None:
    ids = {at: one["id"] for at, one in enumerate(told) if one.get("id") is not None}
    _known(connection, job, ids, "results.{}.id")


def records_in(database: Database, job_id: str, told: Sequence[Mapping[str, Any]]) -> list[Record]:
    """They lack the points and times that their candidates' rows hold. No `id` means run 0."""
    job, records = _as_first_seen(database, job_id), []
    shape = AnswerShape(*job_views.outline(database, job_id).widths)
    for at, answer in enumerate(told):
        key = (0, UNASKED) if answer.get("id") is None else _parse(job, answer["id"])
        records.append(record_in(answer, Candidate(*key, b""), shape, f"results.{at}."))
    return records


def record_in(
    answer: Mapping[str, Any], candidate: Candidate, shape: AnswerShape, prefix: str
) -> Record:
    """The `prefix` goes before the field that a refusal names."""
    try:
        if answer.get("info") is not None:
            info_text(answer["info"])
        record = record_of(candidate, outcome_in(answer), shape, curve=answer.get("curve"))
        return record._replace(**notes_in(answer))
    except InfoError as refusal:
        advice = "Nothing was stored: tell the value again with less"
        raise InvalidFieldError(f"{prefix}info", f"{refusal}. {advice}") from None
    except AnswerError as refusal:
        raise InvalidFieldError(f"{prefix}{refusal.part}", str(refusal)) from None


@lru_cache(maxsize=64)
def _target(database: Database, job_id: str) -> float | None:
    """The job's `stop.target`, signed so that lower is better."""
    spec = job_views.spec(database, job_id)
    return spec.stop.target and spec.stop.target * (-1 if spec.problem.higher_is_better else 1)


def _is_ending(connection: Connection, job: JobRow, target: float | None) -> bool:
    """Whether a stored value meets the target, and its run may not have heard of it yet."""
    met = {"of_job": job.number, "score": target}
    return (
        target is not None
        and _is_proposing(connection, job)
        and bool(connection.scalar(_MEETS_TARGET, met))
    )


@lru_cache(maxsize=64)
def _as_first_seen(database: Database, job_id: str) -> JobRow:
    """For what never changes: its number, its runs, and whether it has `evaluators`."""
    with database.read(single=True) as connection:
        return _external(find_job(connection, job_id))


def _external(job: JobRow) -> JobRow:
    if job.problem_type != "external":
        raise ConflictError(f"only an external job has candidates; this one is {job.problem_type}")
    return job


def _is_proposing(connection: Connection, job: JobRow) -> bool:
    active = job.evaluators is not None and job.status in ACTIVE
    return active and bool(connection.scalar(_ANY_DUE, {"of_job": job.number}))


def _known(
    connection: Connection, job: JobRow, ids: Mapping[int, str], place: str
) -> dict[int, list[int]]:
    """By run, the numbers behind these ids. One that was never offered is refused by its place."""
    keys, by_run = {at: _parse(job, one) for at, one in ids.items()}, defaultdict(list)
    for run, number in keys.values():
        by_run[run].append(number)
    unknown = {run: Pool(connection, job.number, run).never_offered(by_run[run]) for run in by_run}
    for at, (run, number) in keys.items():
        if number in unknown[run]:
            raise InvalidFieldError(place.format(at), f"this job has no candidate {ids[at]!a:.80}")
    return by_run


def _id_of(job: JobRow, candidate: Candidate) -> str:
    return f"{job.number}-{candidate.run}-{candidate.number}"


def _parse(job: JobRow, candidate_id: str) -> tuple[int, int]:
    match = _CANDIDATE_ID.fullmatch(candidate_id)
    if match and int(match[1]) == job.number and int(match[2]) < job.runs:
        return int(match[2]), int(match[3])
    return -1, -1
