"""An evaluator's calls under way: their slots, and how many candidates each one takes."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from heapq import heappop, heappush
from queue import Empty, SimpleQueue
from typing import NamedTuple

from skerry_engine.evaluation.callers.caller import COSTLY_SECONDS, Caller, Replies
from skerry_engine.evaluation.record import Candidate
from skerry_engine.problems.functions.errors import Cause, Fault

_ALL = 2**40
_MOST_GROWTH = 4


class Call(NamedTuple):
    candidates: Sequence[Candidate]
    attempts: tuple[Cause, ...] = ()
    """For a candidate that is tried again, how its earlier calls ended."""
    errors_before: int = 0
    """The evaluator's count of errors when this call began."""
    slot: int = 0


class Calls:
    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self.free = list(range(caller.slots))
        """The free slots as a heap, whose first item is the next to be used."""
        self.longest = 0.0
        """The seconds of the longest call so far."""
        self._futures: set[Future[Replies]] = set()
        self._ended: SimpleQueue[tuple[Call, Future[Replies] | Replies]] = SimpleQueue()
        self._size = 1
        self.latest = Call(())

    def __len__(self) -> int:
        return self._caller.slots - len(self.free)

    @property
    def size(self) -> int:
        """How many candidates a call takes: many if they are cheap, and one if they are costly."""
        return _ALL if self._caller.batch else self._size

    def start(
        self, candidates: Sequence[Candidate], errors_before: int, attempts: tuple[Cause, ...] = ()
    ) -> Call:
        self.latest = call = Call(candidates, attempts, errors_before, self.free[0])
        begun = self._caller.submit(call.slot, candidates)
        heappop(self.free)
        if isinstance(begun, Future):
            self._futures.add(begun)
            begun.add_done_callback(lambda future: self._ended.put((call, future)))
        else:
            self._ended.put((call, begun))
        return call

    def ended(self, seconds: float) -> Iterator[tuple[Call, Replies]]:
        """Yield the calls that have ended, waiting up to `seconds` for the first."""
        with suppress(Empty):
            while self:
                (call, ended), seconds = self._ended.get(timeout=seconds), 0
                heappush(self.free, call.slot)
                replies = self._result(ended) if isinstance(ended, Future) else ended
                self._measure(replies)
                yield call, replies

    def cancel(self) -> None:
        """Cancel the calls that an executor has not begun."""
        for future in [*self._futures]:
            future.cancel()

    def _result(self, future: Future[Replies]) -> Replies:
        self._futures.remove(future)
        try:
            return self._caller.replies(future)
        except Exception as error:
            return Replies([], Fault(Cause.FATAL, repr(error), exception=error), 0.0)

    def _measure(self, replies: Replies) -> None:
        fitting = COSTLY_SECONDS * len(replies.records) / max(replies.seconds, 1e-9)
        if replies.records:
            self._size = max(1, min(int(fitting), _MOST_GROWTH * self._size))
        self.longest = max(self.longest, replies.seconds)
