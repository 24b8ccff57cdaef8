"""Keeping a child process: its requests, their timeouts, its deaths, and edits of its modules."""

import math
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from skerry_engine.problems.functions.channel import Channel, ChildDiedError
from skerry_engine.problems.functions.errors import (
    AbandonedError,
    Cause,
    Fault,
    ObjectiveError,
    timeout_message,
)

MOST_ATTEMPTS = 3
_TICK_SECONDS = 0.2
_EDIT_CHECK_SECONDS = 0.05


class CallInterruptedError(Exception):
    def __init__(self, cause: Cause, message: str, traceback: str | None, since: float) -> None:
        seconds = time.monotonic() - since
        self.fault = Fault(cause, message, traceback, time.time() - seconds, seconds)


class Child:
    """A child process that is started when it is needed, and the modules that it has imported."""

    def __init__(self, modules: list[str]) -> None:
        self.modules = modules
        self.loaded: object = None
        """The caller whose function the child has ready."""
        self.busy = False
        self._channel: Channel | None = None
        self.sources: dict[str, object] = {}
        self._checked_at = 0.0

    def watch(self, sources: list[str]) -> None:
        self.sources = {source: _version(source) for source in sources} | self.sources

    @property
    def started(self) -> bool:
        return self._channel is not None

    @property
    def search_path(self) -> dict[str, Any]:
        """The part of a request that says what to import, and from where."""
        return {"modules": self.modules, "path": sys.path}

    def importing(
        self, request: Mapping[str, object], abandoned: Callable[[], bool]
    ) -> dict[str, Any]:
        """The answer to a request that imports the modules."""
        for attempts_left in reversed(range(MOST_ATTEMPTS)):
            began = time.time_ns()
            try:
                ticks = self.exchange({**request, **self.search_path}, None, abandoned)
                [answer] = [message for messages in ticks for message in messages]
            except CallInterruptedError as interruption:
                fault = interruption.fault
            else:
                self.watch(sources := answer.get("sources", ()))
                written = (version[0] for version in map(_version, sources) if version)
                if not attempts_left or not any(began < at <= time.time_ns() for at in written):
                    return dict(answer)
                self.close()  # It may hold the old code of a file that was edited meanwhile.
        modules = ", ".join(self.modules)
        raise ObjectiveError(f"While importing {modules}, {fault.message}", fault.traceback)

    def is_current(self) -> bool:
        if self._channel is None or not self._channel.alive:
            return False
        if time.monotonic() - self._checked_at < _EDIT_CHECK_SECONDS:
            return True
        self._checked_at = time.monotonic()
        return not edited(self.sources)

    def exchange(
        self, request: object, timeout: float | None, abandoned: Callable[[], bool]
    ) -> Iterator[list[Any]]:
        """Send a request, and yield its messages at each tick and at the end of the turn.

        Raises CallInterruptedError if the child dies, or is silent for `timeout` seconds.
        A child that does not finish its turn is ended.
        """
        channel = self._channel = self._channel or Channel()
        try:
            self.busy = True
            channel.send(request)
            yield from self._receive(channel, timeout, abandoned)
        except BaseException:
            self.close()
            raise

    def _receive(
        self, channel: Channel, timeout: float | None, abandoned: Callable[[], bool]
    ) -> Iterator[list[Any]]:
        held: list[Any] = []
        heard_at = ticked_at = time.monotonic()
        patience = math.inf if timeout is None else timeout
        while True:
            wake_at = min(ticked_at + _TICK_SECONDS, heard_at + patience)
            try:
                messages = channel.receive(wake_at - time.monotonic())
            except ChildDiedError:
                ending, place = channel.post_mortem()
                yield held
                died = CallInterruptedError(Cause.DIED, f"its process {ending}", place, heard_at)
                raise died from None
            now = time.monotonic()
            held += messages
            if messages and messages[-1] is None:
                self.busy = False
                yield held[:-1]
                return
            if messages:
                heard_at = now
            elif now >= heard_at + patience:
                channel.interrupt()
                place = channel.post_mortem()[1]
                yield held
                raise CallInterruptedError(
                    Cause.TIMEOUT, timeout_message(patience), place, heard_at
                )
            if now >= ticked_at + _TICK_SECONDS:
                yield held
                if abandoned():
                    raise AbandonedError
                held, ticked_at = [], time.monotonic()

    def close(self) -> None:
        if self._channel is not None:
            self._channel.close()
        self._channel = None
        self.sources = {}
        self.loaded, self.busy = None, False


def edited(sources: Mapping[str, object]) -> bool:
    return any(_version(source) != version for source, version in sources.items())


def _version(source: str) -> tuple[int, int] | None:
    try:
        status = Path(source).stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
