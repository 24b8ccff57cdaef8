"""What users do to a job's records: tell other settings, add, correct and withdraw.

Each change enters the job's history in its own transaction, with what stood there before.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

from sqlalchemy import Connection

from skerry_engine.core.arrays import to_matrix
from skerry_engine.evaluation.record import (
    FAILED,
    WITHDRAWN,
    Candidate,
    Record,
    packed,
)
from skerry_engine.problems.functions.answers import AnswerShape
from skerry_engine.problems.known.listed import point_used
from skerry_engine.spec.problem import Outline
from skerry_store.db.database import Database
from skerry_store.db.errors import InvalidFieldError, NotFoundError
from skerry_store.evaluations import answering, external, records
from skerry_store.evaluations.answering import Told
from skerry_store.evaluations.candidates import Offered, Pool
from skerry_store.evaluations.restating import Basis
from skerry_store.jobs import actions
from skerry_store.jobs.rows import JobRow, lock_job
from skerry_store.work import amending, resuming


class _OffCourseError(Exception):
    """A tell has something that its run does not wait for."""


def tell(
    database: Database,
    job_id: str,
    told: Sequence[Mapping[str, Any]],
    user: str | None = None,
    key: str | None = None,
) -> Told:
    """As `external.tell`. A result may also have its own `x`, and then needs no `id`.

    Those without an `id` are ignored if an earlier tell added the same ones under the same `key`.
    """

    def check(connection: Connection, job: JobRow, answers: Sequence[Record]) -> None:
        for run, of_run in answering.by_run(answers):
            if Pool(connection, job.number, run).any_superseded([*of_run]):
                raise _OffCourseError

    if not _has_other_settings(database, job_id, told):
        with suppress(_OffCourseError):
            return external.tell(database, job_id, told, check)
    basis, answers = Basis.of(database, job_id), external.records_in(database, job_id, told)
    # The `worker` may be the caller's address, which can change between two tries.
    unasked = [{**one, "worker": None} for one in told if one.get("id") is None]
    request = hashlib.sha256(json.dumps([key, unasked], sort_keys=True).encode()).hexdigest()
    with database.write() as connection:
        job = lock_job(connection, job_id)
        external.refuse_unknown(connection, job, told)
        is_repeat = actions.has_added(connection, job.number, request)
        new = [at for at, one in enumerate(told) if one.get("id") is not None or not is_repeat]
        runs = sorted({answers[at].run for at in new})
        places = [[at for at in new if answers[at].run == run] for run in runs]
        of_runs = ([(at, told[at].get("x"), answers[at]) for at in some] for some in places)
        counts = [_tell_run(connection, job, basis, given, user, request) for given in of_runs]
    accepted, ready = map(sum, zip((0, 0), *counts, strict=True))
    return Told(accepted, len(told) - accepted, ready)


def tell_if_open(database: Database, job_id: str, told: Sequence[Mapping[str, Any]]) -> Told | None:
    """Store all of these or none: each must be a right and first answer to an open candidate."""

    def refuse(*_: object) -> None:
        raise _OffCourseError

    with suppress(InvalidFieldError, _OffCourseError):
        return external.tell(database, job_id, told, refuse)
    return None


def correct(
    database: Database,
    job_id: str,
    run: int,
    number: int,
    changes: Mapping[str, Any],
    user: str | None = None,
) -> int:
    """A withdrawn record counts again once it is given a value. Gives the work rows made ready."""
    basis = Basis.of(database, job_id)
    with database.write() as connection:
        job = lock_job(connection, job_id)
        before = _stored(connection, job, run, number)
        if (after := _corrected(before, changes, basis.outline)) == before:
            return 0
        _enter(connection, job, user, "corrected", basis.outline, before, after)
        if after[:5] != before[:5]:
            _supersede(connection, job, run)
        return amending.put(connection, job, basis, [after])


def withdraw(
    database: Database, job_id: str, run: int, number: int, user: str | None = None
) -> int:
    """A record, or a candidate that will never be evaluated. Returns the work rows made ready."""
    basis = Basis.of(database, job_id)
    with database.write() as connection:
        job = lock_job(connection, job_id)
        if offered := Pool(connection, job.number, run).remove([number], late=True):
            nothing = packed(AnswerShape(*basis.outline.widths).failure)
            before = Record(run, number, offered[number].point, nothing, FAILED)
        elif (before := _stored(connection, job, run, number)).state == WITHDRAWN:
            return 0
        else:
            _supersede(connection, job, run)
        _enter(connection, job, user, "withdrawn", basis.outline, before, None)
        return amending.put(connection, job, basis, [before._replace(state=WITHDRAWN)])


def _has_other_settings(database: Database, job_id: str, told: Sequence[Mapping[str, Any]]) -> bool:
    """Where each `x` only repeats its candidate's, the runs keep their course."""
    if not (given := [(at, one) for at, one in enumerate(told) if one.get("x") is not None]):
        return False
    outline, waiting = external.waiting(database, job_id)
    return any(
        one.get("id") not in waiting
        or _point(one["x"], point := waiting[one["id"]].point, outline, f"results.{at}.x") != point
        for at, one in given
    )


def _tell_run(
    connection: Connection,
    job: JobRow,
    basis: Basis,
    given: Sequence[tuple[int, Any, Record]],
    user: str | None,
    request: str,
) -> tuple[int, int]:
    """Of results with their places and settings: how many count, and the work rows made ready."""
    run, outline = given[0][2].run, basis.outline
    pool, asked = Pool(connection, job.number, run), [one.number for *_, one in given]
    new_numbers = count(resuming.next_index(connection, job.number, run))
    offered = pool.remove(asked, late=False)
    # Whoever answers an open candidate may be working through a list of them, which has to stay.
    if not offered and (external.UNASKED in asked or pool.any_superseded(asked)):
        _supersede(connection, job, run)
    offered |= pool.remove(asked, late=True)
    made, added = [], []
    for at, x, answer in given:
        if answer.number == external.UNASKED:
            point = _point(x, None, outline, f"results.{at}.x")
            answer = answering.completed(answer, Offered(point, None, job.now))
            made.append(answer._replace(number=next(new_numbers)))
            added.append(made[-1].number)
            _enter(connection, job, user, "added", outline, None, made[-1], request)
        elif candidate := offered.pop(answer.number, None):
            answer = answering.completed(answer, candidate)
            made.append(answer._replace(point=_point(x, answer.point, outline, f"results.{at}.x")))
            if made[-1].point != answer.point:
                _enter(connection, job, user, "adjusted", outline, answer, made[-1])
    return len(made), amending.put(connection, job, basis, made, added) if made else 0


def _supersede(connection: Connection, job: JobRow, run: int) -> None:
    """Candidates that nobody has taken were proposed from records that no longer hold.

    But a round that has begun is finished, since its run could offer nothing in their place.
    """
    pool = Pool(connection, job.number, run)
    if job.evaluators is not None or not pool.any_taken():
        pool.close_untaken()


def _stored(connection: Connection, job: JobRow, run: int, number: int) -> Record:
    for record in records.find(connection, job.number, run, [number]):
        return record
    raise NotFoundError(f"run {run} of this job has no evaluation {number}")


def _corrected(before: Record, changes: Mapping[str, Any], outline: Outline) -> Record:
    shape = AnswerShape(*outline.widths)
    document = {**before.document(shape), **changes}
    if outline.residuals and "value" in changes and "residuals" not in changes:
        if changes["value"] is not None:
            raise InvalidFieldError("value", "is the sum of the residuals' squares: correct those")
        document["residuals"] = None
    told = changes.keys() & {"value", "residuals", "curve"}
    has_value = document["value"] is not None or bool(changes.get("residuals"))
    if told == {"curve"} and changes["curve"]:
        document |= {"value": None, "error": changes.get("error")}
    elif "curve" not in told and has_value != (before.document(shape)["value"] is not None):
        document["curve"] = None  # or it would decide the state, in place of the new value
    point = _point(changes.get("x"), before.point, outline, "x")
    after = external.record_in(document, Candidate(before.run, before.number, point), shape, "")
    if after.state != FAILED and "error" not in changes:
        after = after._replace(error=None if before.state == FAILED else before.error)
    if after[2:4] != before[2:4] and "objective" not in changes:
        after = after._replace(objective=None)  # no control could repeat it
    stays_out = before.state == WITHDRAWN and not told
    return after._replace(state=WITHDRAWN) if stays_out else after


def _point(x: object, proposed: bytes | None, outline: Outline, field: str) -> bytes:
    try:
        return point_used(x, proposed, outline.space)
    except ValueError as error:
        raise InvalidFieldError(field, str(error)) from None


def _enter(
    connection: Connection,
    job: JobRow,
    user: str | None,
    action: actions.Action,
    outline: Outline,
    before: Record | None,
    after: Record | None,
    request: str | None = None,
) -> None:
    detail: dict[str, Any] = {}
    for name, record in (("before", before), ("after", after)):
        if record is not None:
            [x] = outline.space.solutions(to_matrix([record.point]))
            row = {"x": x, **record.document(AnswerShape(*outline.widths)), "state": record.state}
            detail |= {"run": record.run, "index": record.number, name: row}
    actions.add(connection, job.number, user, action, request, **detail)
