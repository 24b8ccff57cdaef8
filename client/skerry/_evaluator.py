"""Serving an external job: its candidates, its log and its ledger are on the service."""

import json
import math
import os
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import closing, suppress

from skerry._connection import Connection
from skerry._errors import SkerryError, SpecError
from skerry._failures import failing_the_job, say_at_once
from skerry._inputs import Document
from skerry._job import ENDED
from skerry._renewer import Renewer
from skerry_engine.evaluation.callers.caller import Caller
from skerry_engine.evaluation.changes import ChangedObjectiveError
from skerry_engine.evaluation.evaluator import Evaluator
from skerry_engine.evaluation.ledger import Finding, Ledger, Standing
from skerry_engine.evaluation.outages import BrokenEvaluatorError
from skerry_engine.evaluation.record import Candidate, Record, packed
from skerry_engine.evaluation.source import Source
from skerry_engine.problems.functions.answers import AnswerShape
from skerry_engine.problems.functions.errors import AbandonedError
from skerry_engine.problems.functions.spec import ExternalSpec

_ASK_WAIT_SECONDS = 2
_SHORTEST_TURN_SECONDS = 0.05
_PAUSE_SECONDS = 0.25
_SHORTEST_LEASE_SECONDS = 0.001
_MOST_CANDIDATES = 1000
# A tell stays within the limit on a body.
_MOST_CHARACTERS = 1_000_000


class RemoteJob(Source):
    announce = staticmethod(say_at_once)

    def __init__(self, connection: Connection, job: Document, lease_seconds: float) -> None:
        if (kind := job["spec"]["problem"]["type"]) != "external":
            raise SpecError(
                f"Job {job['id']} has a {kind} problem, which the workers evaluate. "
                "Only an external problem takes answers from outside."
            )
        self.outline = ExternalSpec.model_validate(job["spec"]["problem"]).outline()
        self.shape = AnswerShape(*self.outline.widths)
        # An async job proposes as many as are asked for, and a timed count would change its course.
        self.singly = job["spec"].get("schedule") == "async"
        self.stopping = threading.Event()
        """Set it from another thread, to give up the calls that are under way."""
        self._connection, self._path = connection, f"/v1/jobs/{job['id']}"
        self._lease_seconds = lease_seconds
        self._name = f"{socket.gethostname():.200}:{os.getpid()}"
        self._ended = False
        self._prefix = ""
        """The start of the job's candidate ids, before the run and the number."""
        self._held: set[str] = set()
        self._next_ask = 0.0

    def serve(self, caller: Caller) -> None:
        """Return when the job has ended or `stopping` is set."""
        evaluator = Evaluator(caller, self.shape, self.outline.noisy, self._name)
        self._renewer = Renewer(self._connection, self._path, self._lease_seconds)
        with closing(self._renewer), closing(caller), failing_the_job(), suppress(AbandonedError):
            try:
                evaluator.serve(self)
            except (BrokenEvaluatorError, ChangedObjectiveError) as error:
                with suppress(SkerryError):
                    self.note(Finding(warning=f"{self._name}: {error.message}", stopped=True))
                raise
            finally:
                self._release([*self._held])

    @property
    def done(self) -> bool:
        return self._ended

    def take(self, most: int, *, idle: bool) -> list[Candidate]:
        if idle:  # a busy service answers early, and is not helped by being asked again at once
            self.stopping.wait(
                self._next_ask - _PAUSE_SECONDS + _SHORTEST_TURN_SECONDS - time.monotonic()
            )
        elif time.monotonic() < self._next_ask:
            return []
        body = {"count": min(most, _MOST_CANDIDATES), "lease_seconds": self._lease_seconds}
        asked_at = time.monotonic()
        try:
            offer = self._post(
                "ask", body | {"wait": _ASK_WAIT_SECONDS * idle}, 0 if idle else -math.inf
            )
        except SkerryError:
            if idle:
                raise
            offer = {"status": None, "candidates": []}  # the calls under way must go on
        # A function that is under way when its job ends may still hand in its value.
        self._ended = idle and offer["status"] in ENDED
        ids = [candidate["id"] for candidate in offer["candidates"]]
        self._next_ask = 0.0 if len(ids) == body["count"] else asked_at + _PAUSE_SECONDS
        self._hold(self._held.union(ids))
        taken = []
        for candidate in offer["candidates"]:
            self._prefix, run, number = candidate["id"].split("-")
            point = packed(self.outline.space.columns_for(candidate["x"]).tolist())
            limits = json.dumps(candidate.get("limits", []))
            taken.append(Candidate(int(run), int(number), point, limits))
        return taken

    def give_back(self, candidates: Sequence[Candidate]) -> None:
        self._release([*map(self._id, candidates)])

    def hand_in(self, records: Sequence[Record]) -> None:
        """Tell these records, retrying through any outage, because they are paid for."""
        results: list[str] = []
        characters = 0
        for at, record in enumerate(records, 1):
            results.append(json.dumps(self._result(record)))
            characters += len(results[-1])
            if characters > _MOST_CHARACTERS or at == len(records):
                self._post("tell", f'{{"results":[{",".join(results)}]}}'.encode(), math.inf)
                results, characters = [], 0
        self._hold(self._held.difference(map(self._id, records)))
        self._next_ask = 0.0

    def withdraw(self, records: Sequence[Record]) -> None:
        self._consult({"withdrawn": [*map(self._result, records)]})
        self._hold(self._held.difference(map(self._id, records)))

    def note(self, finding: Finding) -> Ledger:
        return self._consult({"finding": finding.model_dump(mode="json")}).ledger

    def control(self) -> Record | None:
        return self._consult({"wants_control": True}).control

    def wait_for_others(self) -> bool:
        self._release([*self._held])
        return self._consult({}).busy and not self.stopping.wait(_PAUSE_SECONDS)

    def tick(self) -> None:
        if self.stopping.is_set():
            raise AbandonedError

    def _id(self, one: Candidate | Record) -> str:
        return f"{self._prefix}-{one.run}-{one.number}"

    def _result(self, record: Record) -> Document:
        return {"id": self._id(record), **record._replace(started_at=None).document(self.shape)}

    def _consult(self, body: Document) -> Standing:
        return Standing.model_validate_json(json.dumps(self._post("control", body, math.inf)))

    def _post(self, route: str, body: object, patience: float) -> Document:
        return dict(self._connection.post(f"{self._path}/{route}", body, extra_patience=patience))

    def _hold(self, ids: set[str]) -> None:
        if ids != self._held:
            self._held = ids
            self._renewer.hold(ids)

    def _release(self, ids: list[str]) -> None:
        """Offer these candidates to others at once. If that fails, their leases run out."""
        if ids:
            self._hold(self._held.difference(ids))
            with suppress(SkerryError):
                body = {"ids": ids, "lease_seconds": _SHORTEST_LEASE_SECONDS}
                self._post("renew", body, -math.inf)
