"""One child process, as its parent sees it: start it, exchange messages, learn how it ended."""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import weakref
from contextlib import suppress
from typing import Any

from pydantic_core import PydanticSerializationError, to_json

from skerry_engine.core.messages import describe_exit, storable
from skerry_engine.problems.functions.errors import OWN_FOLDERS

_LAST_WORDS_SECONDS = 0.5
_READ_BYTES = 1 << 16
_PROGRAM = "skerry_engine.evaluation.callers.child_main"


class ChildDiedError(Exception):
    """The child is gone, and all that it sent has been received."""


class Channel:
    """A running child. It and whatever it started end with `close`, or with this process."""

    def __init__(self) -> None:
        self._socket, far_socket = socket.socketpair()
        far_lifeline, lifeline = os.pipe()
        self._last_words, far_last_words = os.pipe()
        os.set_blocking(self._last_words, False)
        far_ends = (far_socket.detach(), far_lifeline, far_last_words)
        try:
            # A session of its own keeps Ctrl-C away, and lets one signal end a simulator too.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-u", "-m", _PROGRAM, *map(str, far_ends)],
                stdin=subprocess.DEVNULL,
                stdout=sys.__stderr__,
                pass_fds=far_ends,
                start_new_session=True,
            )
        finally:
            for descriptor in far_ends:
                os.close(descriptor)
        self.close = weakref.finalize(
            self, _end, self._process, self._socket, (lifeline, self._last_words)
        )
        self._readable = select.poll()
        self._readable.register(self._socket, select.POLLIN)
        self._partial_line = b""

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, request: object) -> None:
        try:
            line = to_json(request)  # several times faster with floats than the standard library
        except PydanticSerializationError:  # a path that is not UTF-8
            line = json.dumps(request).encode()
        with suppress(ConnectionError):  # the next `receive` reports the death
            self._socket.sendall(line + b"\n")

    def receive(self, seconds: float) -> list[Any]:
        """The messages that have arrived, waiting this long for the first bytes."""
        if not self._readable.poll(max(0.0, seconds) * 1000):
            # A process that the objective forked can keep the socket open past the child's death.
            if self.alive or self._readable.poll(0):
                return []
            raise ChildDiedError
        try:
            received = self._socket.recv(_READ_BYTES)
        except ConnectionError:
            received = b""
        if not received:
            raise ChildDiedError
        lines, _, self._partial_line = (self._partial_line + received).rpartition(b"\n")
        messages: list[Any] = json.loads(b"[" + lines.replace(b"\n", b",") + b"]")
        return messages

    def interrupt(self) -> None:
        """End a child that hangs, with the signal that makes it print its traceback."""
        self._process.send_signal(signal.SIGUSR2)

    def post_mortem(self) -> tuple[str, str | None]:
        """How a dying child ended, and its traceback if it printed one."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_LAST_WORDS_SECONDS)
        words = ""
        with suppress(BlockingIOError):
            words = os.read(self._last_words, _READ_BYTES).decode(errors="replace")
        lines, own = words.splitlines(keepends=True), (*OWN_FOLDERS, "runpy>")
        place = "".join(line for line in lines if not any(folder in line for folder in own))
        code = self._process.returncode
        ending = "closed its connection to the worker" if code is None else describe_exit(code)
        return ending, storable(place) or None


def _end(process: subprocess.Popen[bytes], channel: socket.socket, pipes: tuple[int, ...]) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    channel.close()
    for descriptor in pipes:
        os.close(descriptor)
