"""Ask and tell: how outside evaluators lease candidates and hand in their values."""

import json
from typing import Annotated, Any, Self

from flask import Response, abort, jsonify, request
from pydantic import BaseModel, Field, ValidationError, create_model, model_validator

from skerry_engine.evaluation.ledger import Finding
from skerry_engine.evaluation.record import NOTES, WITHDRAWN
from skerry_engine.spec.model import Json, Model, one_error, refusal, whole
from skerry_service.api import crowds
from skerry_service.api.routing import Retry, Routes, Wait, listing
from skerry_service.context import database, publisher, user
from skerry_store.db.tables import Status
from skerry_store.evaluations import external
from skerry_store.queries import evaluation_views
from skerry_store.queries.parameters import Number, Text
from skerry_store.work import by_hand
from skerry_store.work.log import SqlLog

MOST_CANDIDATES = 100_000
LONGEST_LEASE = 366 * 24 * 3600
_FOR_EVER = 1e12
_EVALUATION = f"/evaluations/<int(max={2**63 - 1}):index>"

routes = Routes("candidates", "/v1/jobs/<id>", tag="Ask and tell")


LeaseSeconds = Annotated[
    Annotated[float, Field(gt=0, le=LONGEST_LEASE)] | None,
    Field(description="With null, they are held until they are told."),
]
Value = Annotated[
    float | list[float | None] | None, one_error("must be a number, a list, or null for a failure")
]


class Body(Model, strict=True):
    """Refuses unknown keys, and numbers that are given as text."""


class Ask(Body):
    count: Annotated[int, *whole(1, MOST_CANDIDATES)] = Field(
        1, description="The most candidates to lease."
    )
    lease_seconds: LeaseSeconds = 300
    wait: Wait = 0


class Renewal(Body):
    ids: list[Text] = Field(max_length=MOST_CANDIDATES, fail_fast=True)
    lease_seconds: LeaseSeconds = 300


class _Numbers(Body):
    x: Json = Field(None, description="The settings that were really used, where they differ.")
    value: Value = None
    constraints: list[float | None] | None = None
    residuals: list[float | None] | None = Field(
        None, description="With these, `value` may be left out: it is the sum of their squares."
    )
    equalities: list[float | None] | None = None
    curve: list[Value] | None = Field(
        None,
        description="With `steps`: the value of each one that was taken, and `value` may be left "
        "out. If they are fewer than `steps`, it was stopped.",
    )


class _Result(_Numbers):
    id: Text | None = Field(None, description="Without one, nobody asked for it: give all of `x`.")

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.id is None and self.x is None:
            raise refusal("id", "is required, or else the `x` of an evaluation of your own")
        if "value" not in self.model_fields_set and not (self.residuals or self.curve):
            raise refusal("value", "is required: a number, a list, or null for a failure")
        return self


# A moment is not told, since the service has its own clock.
_TOLD: dict[str, Any] = {
    "text": str | None,
    "object": dict[str, Any] | None,
    "duration": Annotated[float, Field(ge=0, le=LONGEST_LEASE)] | None,
}
_NOTES: dict[str, Any] = {
    name: (_TOLD[note.kind], Field(None, description=note.description))
    for name, note in NOTES.items()
    if note.kind in _TOLD
}
Answer: Any = create_model("Answer", __base__=_Result, **_NOTES)
Correction: Any = create_model("Correction", __base__=_Numbers, **_NOTES)


class Tell(Body):
    results: list[Answer] = Field(max_length=MOST_CANDIDATES, fail_fast=True)
    worker: Text | None = Field(None, description="Who evaluated them; by default, its address.")


class Consultation(Body):
    finding: dict[str, Any] = Field({})
    withdrawn: list[Answer] = Field([], max_length=MOST_CANDIDATES, fail_fast=True)
    wants_control: bool = False


class Limit(BaseModel):
    step: int
    value: float | list[float] | None = Field(
        description="Stop after the step if it is worse in every objective; with null, in any case."
    )


class Candidate(BaseModel):
    id: str
    run: int
    x: Any
    limits: list[Limit] = Field([], description="With `steps`.")


class Asked(BaseModel):
    status: Status = Field(description="The job's. No candidates before it ends means: ask again.")
    candidates: list[Candidate]


class Renewed(BaseModel):
    renewed: int


class Told(BaseModel):
    accepted: int
    ignored: int


@routes.get("/candidates", answer=listing("Candidates", Candidate), refusals=[409])
def candidates(id: str) -> list[dict[str, Any]]:
    """Get the candidates of an `external` job that wait for a value, whoever holds them."""
    return external.shown(*external.waiting(database(), id))


@routes.post("/ask", answer=Asked)
def ask(id: str, body: Ask) -> Response:
    """Lease candidates of an `external` job."""
    asked = crowds.ask(id, body.count, body.lease_seconds or _FOR_EVER, body.wait)
    return jsonify(status=asked.status, candidates=asked.candidates)


@routes.post("/renew")
def renew(id: str, body: Renewal) -> Renewed:
    """Extend the leases of candidates."""
    seconds = body.lease_seconds or _FOR_EVER
    return Renewed(renewed=external.renew(database(), id, body.ids, seconds))


@routes.post("/tell")
def tell(id: str, headers: Retry, body: Tell) -> Told:
    """Hand in values. The first answer for a candidate counts."""
    worker, by = body.worker or request.remote_addr, user()
    results = [
        one | {"worker": one["worker"] or worker, "by": by or one["by"]}
        for one in map(vars, body.results)
    ]
    told = crowds.tell(id, results, by, headers.key)
    return Told(accepted=told.accepted, ignored=told.ignored)


@routes.patch(_EVALUATION, answer=evaluation_views.Evaluation)
def correct(id: str, index: int, body: Correction, *, run: Number = 0) -> Any:
    """Correct an evaluation. The earlier entry stays in the job's history."""
    changes = {key: getattr(body, key) for key in body.model_fields_set - {"by"}}
    publisher().publish(by_hand.correct(database(), id, run, index, changes, user()))
    return evaluation_views.one(database(), id, run, index)


@routes.delete(_EVALUATION, status=204)
def withdraw(id: str, index: int, *, run: Number = 0) -> None:
    """Withdraw an evaluation. A job under way gets its budget back."""
    publisher().publish(by_hand.withdraw(database(), id, run, index, user()))


@routes.post("/control", public=False)
def control(id: str, body: Consultation) -> Response:
    """The job's log and ledger, for Skerry's own evaluators. It is no part of the public API."""
    withdrawn = external.records_in(database(), id, [*map(vars, body.withdrawn)])
    try:
        finding = Finding.model_validate_json(json.dumps(body.finding))
    except ValidationError as error:
        abort(422, f"The finding is not valid: {error.errors()[0]['msg']}.")
    log = SqlLog.of(database(), id)
    if withdrawn:
        log.amend([record._replace(state=WITHDRAWN) for record in withdrawn], user())
        publisher().publish(log.ready)
    standing = log.standing(finding, wants_control=body.wants_control)
    return Response(standing.model_dump_json(), mimetype="application/json")
