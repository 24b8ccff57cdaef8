"""Serving like requests in one call, as a database commits many transactions in one write."""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from contextlib import nullcontext
from typing import Generic, TypeVar

_Request = TypeVar("_Request")
_Answer = TypeVar("_Answer")


class _Group(Generic[_Request, _Answer]):
    def __init__(self) -> None:
        self.requests: list[_Request] = []
        self.is_open = True
        self.answer: Future[_Answer] = Future()
        # A lock lets its threads go on one by one. Hundreds at once would fight for the GIL.
        self.unserved = threading.Lock()
        self.unserved.acquire()


class Together(Generic[_Request, _Answer]):
    """Requests that come while a call for their key is under way share the next one.

    So a lone request waits for nothing, a crowd costs few transactions, and no answer is older
    than its request.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: dict[Hashable, _Group[_Request, _Answer]] = {}

    def call(
        self, key: Hashable, request: _Request, serve: Callable[[list[_Request]], _Answer]
    ) -> tuple[_Answer, int]:
        """The answer to a group, from its first request's `serve`, and this one's place in it."""
        with self._lock:
            group = earlier = self._latest.get(key)
            if group is None or not group.is_open:
                group = self._latest[key] = _Group()
            place = len(group.requests)
            group.requests.append(request)
        if place:
            with group.unserved:
                return group.answer.result(), place
        with earlier.unserved if earlier else nullcontext(), self._lock:
            group.is_open = False
        try:
            group.answer.set_result(serve(group.requests))
        except BaseException as error:
            group.answer.set_exception(error)
        with self._lock:
            if self._latest[key] is group:
                del self._latest[key]
        group.unserved.release()
        return group.answer.result(), place
