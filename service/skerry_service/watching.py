"""Lets many requests wait for jobs at the cost of one small query.

A request that waits holds a server thread, so only so many may: the others are answered at once.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from skerry_store.db.database import Database
from skerry_store.queries import job_views
from skerry_store.queries.job_views import Job
from skerry_store.queries.pulses import Pulse, pulses

# The polling interval is this share of the time waited, within these bounds in seconds.
_LATENESS = 0.01
_SHORTEST_PAUSE = 0.002
_LONGEST_PAUSE = 0.1
# The poller rests at least this many times as long as it worked.
_REST_RATIO = 8
_PAUSE_AFTER_FAILURE = 0.5
# No pulse shows that an evaluator's lease has run out, so one waiting ask is woken this often.
_CALL_SECONDS = 0.5
# Nor does a pulse show a correction, a warning or why a job waits, so a view is read this often.
_VIEW_SECONDS = 1.5

_log = logging.getLogger(__name__)


class _View(NamedTuple):
    job: Job
    pulse: Pulse | None
    read_at: float


class Watch:
    """What is known of one job, shared by all requests that wait for it."""

    def __init__(self, database: Database, job_id: str) -> None:
        self._database = database
        self._job_id = job_id
        self._pulse: Pulse | None = None
        self._changed = threading.Condition()
        self._line = threading.Condition()
        self._in_line, self._called_at = 0, 0.0
        self._reading = threading.Lock()
        self._view: _View | None = None
        self.holders = 0

    def next_pulse(self, seen: Pulse | None, timeout: float) -> Pulse | None:
        """The job's pulse, as soon as it differs from `seen` or the time is up."""
        with self._changed:
            self._changed.wait_for(lambda: self._pulse != seen, timeout)
            return self._pulse

    def stand_in_line(self, seen: Pulse | None, timeout: float) -> Pulse | None:
        """Wait to be called, unless nobody waits and the job has offered more since `seen`.

        An offer calls only the first in line. Hundreds may wait for a few candidates.
        """
        with self._line:
            if self._in_line or _offer(self._pulse) == _offer(seen):
                self._in_line += 1
                self._line.wait(timeout)
                self._in_line -= 1
            return self._pulse

    def call_next(self, count: int) -> None:
        with self._line:
            self._called_at = time.monotonic()
            self._line.notify(count)

    def job(self, since: float) -> Job:
        """The job as read after the monotonic time `since`. All streams share one reading."""
        with self._reading:
            view, pulse, now = self._view, self._pulse, time.monotonic()
            if (
                view is None
                or view.pulse != pulse
                or view.read_at < max(since, now - _VIEW_SECONDS)
            ):
                view = self._view = _View(job_views.get(self._database, self._job_id), pulse, now)
            return view.job

    def publish(self, pulse: Pulse) -> None:
        with self._changed:
            before, self._pulse = self._pulse, pulse
            if pulse != before:
                self._changed.notify_all()
        if _offer(pulse) != _offer(before) or time.monotonic() > self._called_at + _CALL_SECONDS:
            self.call_next(1)


def _offer(pulse: Pulse | None) -> object:
    return pulse and (pulse.status, pulse.offers)


class Watchers:
    """The waiting requests of this process, and the thread that polls for them."""

    def __init__(self, database: Database, most: int) -> None:
        self._database = database
        self._most = most
        self._lock = threading.Lock()
        self._watches: dict[str, Watch] = {}
        self._polling = False
        self._hurried = threading.Event()
        self._hurried_at = -float("inf")
        self.count = 0

    @contextmanager
    def watch(self, job_id: str, *, urgent: bool) -> Iterator[Watch | None]:
        """Watch a job, or get None if too many already wait. `urgent` polls faster for a while."""
        watch = self._enter(job_id)
        if watch is None:
            yield None
            return
        if urgent:
            self._hurried_at = time.monotonic()
            self._hurried.set()
        try:
            yield watch
        finally:
            self._leave(job_id, watch)

    def _enter(self, job_id: str) -> Watch | None:
        with self._lock:
            if self.count >= self._most:
                return None
            if not self._polling:
                threading.Thread(target=self._poll, name="watchers", daemon=True).start()
                self._polling = True
            watch = self._watches.setdefault(job_id, Watch(self._database, job_id))
            watch.holders += 1
            self.count += 1
            return watch

    def _leave(self, job_id: str, watch: Watch) -> None:
        with self._lock:
            self.count -= 1
            watch.holders -= 1
            if not watch.holders:
                del self._watches[job_id]

    def _poll(self) -> None:
        while watches := self._current_or_stop():
            self._hurried.clear()
            started = time.thread_time()
            try:
                for job_id, pulse in pulses(self._database, list(watches)).items():
                    watches[job_id].publish(pulse)
            except Exception as error:
                # Every waiting request depends on this thread, so it outlives any failure.
                _log.warning("Cannot poll the watched jobs: %s", error)
                time.sleep(_PAUSE_AFTER_FAILURE)
            rest = max(_SHORTEST_PAUSE, _REST_RATIO * (time.thread_time() - started))
            rest = min(rest, _LONGEST_PAUSE)
            time.sleep(rest)
            pause = min(_LATENESS * (time.monotonic() - self._hurried_at), _LONGEST_PAUSE)
            self._hurried.wait(max(0.0, pause - rest))

    def _current_or_stop(self) -> dict[str, Watch]:
        with self._lock:
            self._polling = bool(self._watches)
            return dict(self._watches)
