"""Submitting, listing, following and steering jobs."""

import hashlib
import json
import logging
from collections.abc import Callable
from functools import partial

from flask import Response, abort
from pydantic import Field

from skerry_engine.spec.extension import Question
from skerry_engine.spec.model import Count, Flag, Model
from skerry_service.api import waiting
from skerry_service.api.routing import Retry, Routes, Wait, listing
from skerry_service.bodies import read_json
from skerry_service.context import database, limits, member, publisher, user, watchers
from skerry_store.db.tables import Status
from skerry_store.evaluations import restating, submitting
from skerry_store.jobs import actions, lifecycle
from skerry_store.queries import job_lists, job_views
from skerry_store.queries.job_views import Job
from skerry_store.queries.parameters import Brief
from skerry_store.work.log import SqlLog

routes = Routes("jobs", "/v1/jobs")
_log = logging.getLogger(__name__)


class Resumption(Model):
    same_objective: Flag = Field(
        False, description="A changed objective still means the same, so no control is made."
    )


class Extension(Question, Resumption):
    evaluations: Count = Field(description="The new job's budget, for each run.")


@routes.post("", status=201)
def submit(headers: Retry) -> Job:
    """Submit a job."""
    sent = read_json()
    if sent is None:
        abort(400, "The body is empty: send a job's spec as JSON.")
    store = partial(submitting.submit, database(), sent, limits(), user=user(), owner=member())
    return _accept(headers.key, sent, store)


@routes.post("/<id>/extend", status=201)
def extend(id: str, headers: Retry, body: Extension) -> Job:
    """Go on from a job that has ended, as a new job with more budget or other variables."""

    def store(idempotency: lifecycle.Idempotency | None) -> lifecycle.Submitted:
        ledger = SqlLog.of(database(), id).handed_on(same_objective=body.same_objective)
        return submitting.extend(
            database(), id, body.evaluations, limits(), idempotency, ledger, user(), member(), body
        )

    changes = body.model_dump(exclude={"evaluations"}, exclude_defaults=True)
    return _accept(headers.key, ["extend", id, body.evaluations, *changes.items()], store)


@routes.get("")
def page(query: job_lists.JobsQuery) -> job_lists.JobPage:
    """List jobs, newest first."""
    return job_lists.page(database(), query)


@routes.get("/<id>")
def get(id: str, *, wait: Wait = 0, brief: Brief = False) -> Job:
    """Get a job, or wait for its end."""
    job = job_views.get(database(), id, brief=brief)
    if job.ended or not wait:
        return job
    waiting.until_ended(id, wait)
    return job_views.get(database(), id, brief=brief)


@routes.get("/<id>/events", texts=["text/event-stream"])
def events(id: str) -> Response:
    """Follow a job: `progress` events, then `end`. Each carries the job."""
    stream = waiting.events(watchers(), job_views.get(database(), id))
    return Response(stream, mimetype="text/event-stream", headers={"X-Accel-Buffering": "no"})


@routes.get("/<id>/history", answer=listing("JobHistory", actions.HistoryEntry))
def history(id: str) -> list[actions.HistoryEntry]:
    """Get who did what to a job, oldest first, with what stood before each correction."""
    return actions.of_job(database(), id)


@routes.post("/<id>/cancel")
def cancel(id: str) -> Job:
    """Cancel a job. What it has computed stays readable."""
    lifecycle.cancel(database(), id, user())
    restating.complete_fronts(database(), id)
    _log.info("Job cancelled", extra={"job": id})
    return job_views.get(database(), id)


@routes.post("/<id>/pause")
def pause(id: str) -> Job:
    """Pause a job."""
    lifecycle.pause(database(), id, user())
    restating.complete_fronts(database(), id)
    _log.info("Job paused", extra={"job": id})
    return job_views.get(database(), id)


@routes.post("/<id>/resume")
def resume(id: str, body: Resumption) -> Job:
    """Continue a paused or failed job from its checkpoint."""
    if job_views.get(database(), id, brief=True).status == Status.FAILED:
        SqlLog.of(database(), id).try_afresh()
    publisher().publish(
        lifecycle.resume(database(), id, user(), same_objective=body.same_objective)
    )
    _log.info("Job resumed", extra={"job": id})
    return job_views.get(database(), id)


@routes.delete("/<id>", status=204)
def delete(id: str) -> None:
    """Delete a job that is neither queued nor running."""
    lifecycle.delete(database(), id)
    _log.info("Job deleted", extra={"job": id})


def _accept(
    key: str | None,
    sent: object,
    store: Callable[[lifecycle.Idempotency | None], lifecycle.Submitted],
) -> Job:
    if key and member():  # members' keys are kept apart by a line break, which no header has
        key = f"{member()}\n{key}"
    idempotency = lifecycle.Idempotency(key, _fingerprint(sent)) if key else None
    # A repeat is answered before validation, as what the request refers to may be gone by now.
    job_id = lifecycle.find_submitted(database(), idempotency) if idempotency else None
    if job_id is None:
        submitted = store(idempotency)
        job_id = submitted.id
        publisher().publish(submitted.ready)
        if submitted.created:
            _log.info("Job submitted", extra={"job": job_id})
    return job_views.get(database(), job_id)


def _fingerprint(sent: object) -> str:
    """A hash of the spec as it was sent, since the stored one has a drawn seed."""
    return hashlib.sha256(json.dumps(sent, sort_keys=True).encode()).hexdigest()
