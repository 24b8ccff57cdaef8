"""What the threads of one worker process share."""

import logging
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from queue import SimpleQueue
from typing import Concatenate, ParamSpec, TypeVar

from skerry_engine.algorithms.users.hosts import ChildProcess
from skerry_engine.evaluation.callers.child import InChild
from skerry_engine.evaluation.evaluator import Evaluator
from skerry_engine.problems.functions.answers import AnswerShape
from skerry_engine.problems.functions.spec import PythonSpec
from skerry_engine.problems.functions.supervision import Child
from skerry_engine.runtime.platform import platform
from skerry_engine.spec.problem import Outline
from skerry_store.db.database import Database
from skerry_store.db.errors import UnavailableError
from skerry_store.work.leases import Claimant, Lease
from skerry_worker.broker import Publisher
from skerry_worker.memory import Memory
from skerry_worker.meter import Meter
from skerry_worker.settings import Settings

_RETRY_SECONDS = 0.5
_TRIES_WHEN_STOPPING = 3
# A wait for a lock gives the one connection up before the heartbeat would open a second.
_LOCK_SECONDS, _TURN_SECONDS = 2.0, 3.0
_COMPLAIN_EVERY_SECONDS = 10
_KEPT_EVALUATORS = 32

_log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")


class Worker:
    def __init__(self, settings: Settings, seat: str | None = None) -> None:
        own = f"{os.getpid()}:{seat or secrets.token_hex(6)}"
        # PostgreSQL keeps 63 bytes of a client's name, and the sweeper finds a worker by it.
        name = f"{socket.gethostname()[: 62 - len(own)]}:{own}"
        self.claimant = Claimant(name, settings.lease_seconds, settings.slice_seconds, platform())
        self.database = Database(
            settings.database_url,
            client_name=name,
            connections=1,
            turn_seconds=min(_TURN_SECONDS, settings.lease_seconds / 4),
            lock_seconds=_LOCK_SECONDS,
        )
        self.publisher = Publisher(settings.broker_url)
        self.modules = settings.objectives
        self.objectives = Child(self.modules)
        self.algorithms = ChildProcess(self.modules)
        self._imported: SimpleQueue[Child] = SimpleQueue()
        self._evaluators: dict[tuple[int, float | None], Evaluator] = {}
        self._doubted: set[str] = set()
        self.aside = ThreadPoolExecutor(1)  # stores values while the objective is being called
        self.memory = Memory()
        self.meter = Meter()
        self.notify = settings.notify
        self.stopping = False
        self.working = threading.Lock()  # held by the thread that claims and computes
        self.lease: Lease | None = None  # the one to renew
        self.lost: Lease | None = None  # the last one whose work was of no more use
        self.idle_since: float | None = time.monotonic()
        self.advised_at = -float("inf")
        self._complained_at = -float("inf")

    def patiently(
        self, transaction: Callable[Concatenate[Database, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Repeat a transaction through an outage, or a few times if the worker is told to stop."""
        last_tries = _TRIES_WHEN_STOPPING
        while True:
            try:
                return transaction(self.database, *args, **kwargs)
            except UnavailableError as outage:
                last_tries -= self.stopping
                if not last_tries:
                    raise
                self.report(outage)
                time.sleep(_RETRY_SECONDS)

    def report(self, outage: UnavailableError) -> None:
        if time.monotonic() > self._complained_at + _COMPLAIN_EVERY_SECONDS:
            self._complained_at, lease = time.monotonic(), self.lease
            _log.error("%s; trying again", outage, extra={"job": lease and lease.job_id})

    def evaluator(self, lease: Lease, spec: PythonSpec, outline: Outline) -> Evaluator:
        """It lasts from lease to lease, to count errors in a row, until its job is resumed."""
        evaluator = self._evaluators.pop(key := (lease.job, lease.resumed_at), None) or Evaluator(
            InChild(spec, self.objectives),
            AnswerShape(*outline.widths),
            outline.noisy,
            self.claimant.id,
        )
        self._evaluators = dict([*self._evaluators.items(), (key, evaluator)][-_KEPT_EVALUATORS:])
        return evaluator

    def offer_process(self, process: Child) -> None:
        """From another thread: a child that has imported the modules, to save doing so twice."""
        if self.objectives.started or not self._imported.empty():
            process.close()
        else:
            self._imported.put(process)

    def adopt_process(self) -> None:
        if not self._imported.empty():
            self.objectives.close()
            self.objectives = self._imported.get()

    def doubt(self, objective: str) -> bool:
        """An objective failed to load: take no Python work until the modules are imported anew.

        False if it also failed last time, so that importing anew would only go round in circles.
        """
        if objective in self._doubted:
            self.trust(objective)
            return False
        self._doubted.add(objective)
        self.claimant = replace(self.claimant, objectives=(), imported_at=None)
        return True

    def trust(self, objective: str) -> None:
        self._doubted.discard(objective)

    def close(self) -> None:
        self.adopt_process()
        self.objectives.close()
        self.algorithms.close()
        self.aside.shutdown()
        self.publisher.close()
        self.database.close()
