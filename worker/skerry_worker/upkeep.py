"""The threads beside the Celery consumer: the heartbeat, and the duties that it calls for."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from types import TracebackType

from skerry_store.admin import purging
from skerry_store.db.errors import UnavailableError
from skerry_store.jobs import fairness
from skerry_store.work import heartbeat, registry, routing, sweeping
from skerry_worker import notifying, turns
from skerry_worker.importing import Importer
from skerry_worker.worker import Worker

_LONGEST_BEAT_SECONDS = 2.0
# The worker that sweeps beats more often, so that expired leases are soon noticed.
_LONGEST_SWEEP_SECONDS = 1.1
_EDITS_SECONDS = 0.25
_FORGET_AFTER_SECONDS = 30

_log = logging.getLogger(__name__)


class Upkeep:
    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._done = threading.Event()
        self._importer = Importer(worker, self._done.is_set)
        self._beating = threading.Lock()
        self._beat_seconds = 0.0
        self._heard_at = time.monotonic()
        self._outage_at = -float("inf")
        self._lacks_objective = False
        self._sweep_is_due, self._work_is_due = threading.Event(), threading.Event()
        self._notice_is_due = threading.Event()
        duties = (
            (self._beat, lambda: self._done.wait(self._beat_seconds)),
            (self._route, lambda: self._done.wait(_EDITS_SECONDS)),
            (self._sweep, lambda: _await(self._sweep_is_due)),
            (self._notify, lambda: _await(self._notice_is_due)),
            (lambda: turns.work(worker), lambda: _await(self._work_is_due)),
        )
        self._threads = [
            threading.Thread(target=self._repeat, args=duty, daemon=True) for duty in duties
        ]

    def __enter__(self) -> None:
        for thread in self._threads:
            thread.start()

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        self._worker.stopping = True
        with self._worker.working:  # work that no message began is handed back too
            for event in (self._done, self._sweep_is_due, self._notice_is_due, self._work_is_due):
                event.set()
        for thread in self._threads:
            thread.join(_LONGEST_BEAT_SECONDS)
        with suppress(UnavailableError):
            self._charge()
            registry.leave(self._worker.database, self._worker.claimant)

    def _repeat(self, duty: Callable[[], object], wait: Callable[[], object]) -> None:
        while True:
            wait()
            if self._done.is_set():
                return
            try:
                duty()
            except UnavailableError as outage:
                self._outage_at = time.monotonic()
                self._worker.report(outage)
            except Exception:
                _log.exception("upkeep failed")

    def _beat(self) -> None:
        with self._beating:
            worker, lease = self._worker, self._worker.lease
            quarter = worker.claimant.lease_seconds / 4
            self._beat_seconds = min(quarter, _LONGEST_SWEEP_SECONDS)
            news = heartbeat.beat(worker.database, worker.claimant, lease)
            if self._is_silent:
                self._outage_at = time.monotonic()
            self._heard_at = time.monotonic()
        if not news.lease_is_of_use:
            worker.lost = lease
        self._lacks_objective = news.lacks_objective
        if news.sweep_is_due is None:
            self._beat_seconds = min(quarter, _LONGEST_BEAT_SECONDS)
        elif news.sweep_is_due:
            self._sweep_is_due.set()
        if news.notice_is_due:
            self._notice_is_due.set()
        self._charge()
        if (idle_since := worker.idle_since) is None:
            return
        if news.work_is_due:  # its message is lost, or the broker is away
            self._work_is_due.set()
        elif time.monotonic() > idle_since + _FORGET_AFTER_SECONDS:
            worker.memory.clear()

    def _charge(self) -> None:
        if bills := self._worker.meter.drain():
            fairness.charge(self._worker.database, bills)

    def _notify(self) -> None:
        worker = self._worker
        while not self._done.is_set():
            if not notifying.send_some(
                worker.database, worker.notify, worker.claimant.lease_seconds
            ):
                break

    @property
    def _is_silent(self) -> bool:
        """A database that hangs raises no error, but has renewed no lease either."""
        return time.monotonic() > self._heard_at + self._worker.claimant.lease_seconds / 2

    @property
    def _settled(self) -> bool:
        """After an outage every lease and worker looks dead. They first get time to be renewed."""
        renewed_at = self._outage_at + 0.75 * self._worker.claimant.lease_seconds
        return time.monotonic() > renewed_at and not self._is_silent

    def _route(self) -> None:
        worker, lacking = self._worker, self._lacks_objective
        self._lacks_objective = False  # until the next beat says so again
        lacked = routing.lacked(worker.database, worker.claimant) if lacking else []
        if self._importer.refresh(lacked):
            self._beat()
        for job in lacked:
            if not job.served and self._settled:
                routing.fail_if_stranded(worker.database, job.id, worker.claimant.lease_seconds)

    def _sweep(self) -> None:
        worker, ends = self._worker, time.monotonic() + self._beat_seconds
        worker.publisher.publish(sweeping.sweep(worker.database, expire=self._settled))
        while purging.purge_some(worker.database):
            if time.monotonic() > ends or self._done.wait(purging.REST_SECONDS):
                break


def _await(event: threading.Event) -> None:
    event.wait()
    event.clear()
