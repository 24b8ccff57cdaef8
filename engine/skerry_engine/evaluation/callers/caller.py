"""What all callers share. They only report a fault: the evaluator decides what it means."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from skerry_engine.evaluation.fingerprint import Fingerprint
from skerry_engine.evaluation.record import Candidate, Record
from skerry_engine.problems.functions.errors import Cause, Fault

COSTLY_SECONDS = 0.1
"""The value of a call that took this long is stored before the next call begins."""
LONGEST_TURN_SECONDS = 0.25


class Replies(NamedTuple):
    """Records for the leading candidates of a call. A fault belongs to the next candidate."""

    records: list[Record]
    fault: Fault | None
    seconds: float


class Caller(ABC):
    name = "The objective failed:"
    """The start of an error's message."""
    slots = 1
    """How many portions of candidates may be under way."""
    batch = False
    """Whether one call takes a whole portion."""
    tolerant = False
    """Whether an error makes one candidate invalid, and the search goes on."""

    on_wait: Callable[[list[Record]], None] | None = None
    """Called with a portion's finished records, while this thread waits for a slow call."""

    @property
    def workers(self) -> int:
        """The number of portions into which a round is divided."""
        return self.slots

    @abstractmethod
    def fingerprint(self, slot: int) -> Fingerprint:
        """The fingerprint of the code that the next call in this slot will run."""

    @abstractmethod
    def solution(self, candidate: Candidate) -> Any:
        """The candidate's `x`, as an error message shows it."""

    @abstractmethod
    def submit(self, slot: int, candidates: Sequence[Candidate]) -> Future[Replies] | Replies:
        """Evaluate the first candidate, and more while they are cheap."""

    def replies(self, future: Future[Replies]) -> Replies:
        return future.result()

    def refresh(self) -> None:  # noqa: B027
        """A file of the fingerprint has changed: later calls must read it anew."""

    def close(self) -> None:  # noqa: B027
        """End the calls that are under way, if that is possible. Any thread may do so."""


class Blocking(Caller):
    """Makes its calls in the thread that submits them."""

    @abstractmethod
    def each(self, candidates: Sequence[Candidate]) -> Iterable[Record | Fault | None]:
        """Yield the records in order, ending at any fault. None means that a call still runs."""

    def call(self, candidates: Sequence[Candidate]) -> Replies:
        """Return any exception as a fault, so that the records before it are kept."""
        records: list[Record] = []
        fault, began = None, time.monotonic()
        try:
            for reply in self.each(candidates):
                if isinstance(reply, Fault):
                    fault = reply
                elif reply is not None:
                    records.append(reply)
                elif self.on_wait is not None:
                    self.on_wait(records)
        except BaseException as error:
            fault = Fault(Cause.FATAL, repr(error), exception=error)
        return Replies(records, fault, time.monotonic() - began)

    def submit(self, slot: int, candidates: Sequence[Candidate]) -> Replies:
        return self.call(candidates)


class Threaded(Caller):
    """Runs callers side by side in threads. They must only wait for other processes."""

    def __init__(self, callers: Sequence[Blocking]) -> None:
        self._callers, first = callers, callers[0]
        self.name, self.slots, self.tolerant = first.name, len(callers), first.tolerant
        self._threads = ThreadPoolExecutor(self.slots, "skerry")
        # Children import their modules side by side.
        self._loading = [self._threads.submit(caller.fingerprint, 0) for caller in callers]

    def fingerprint(self, slot: int) -> Fingerprint:
        self._loading[slot].result()
        self.batch = self._callers[slot].batch
        return self._callers[slot].fingerprint(slot)

    def solution(self, candidate: Candidate) -> Any:
        return self._callers[0].solution(candidate)

    def submit(self, slot: int, candidates: Sequence[Candidate]) -> Future[Replies]:
        return self._threads.submit(self._callers[slot].call, candidates)

    def refresh(self) -> None:
        for caller in self._callers:
            caller.refresh()

    def close(self) -> None:
        for caller in self._callers:
            caller.close()
        self._threads.shutdown()
