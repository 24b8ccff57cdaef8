"""Ctrl-C, held back while the engine is in the middle of a step."""

import signal
import threading
from collections.abc import Callable
from typing import Self, TypeVar

_Given = TypeVar("_Given")
_Answer = TypeVar("_Answer")

_SIGNALS = [one for one in signal.Signals if one.name in ("SIGINT", "SIGTERM", "SIGHUP")]


class Interrupts:
    """Within this context, a first Ctrl-C is held until `check`. A second one is raised at once."""

    def __init__(self) -> None:
        self._allowed = self._pending = False
        self._taken: list[int] = []

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                if signal.getsignal(number) is signal.default_int_handler:
                    signal.signal(number, self._receive)
                    self._taken.append(number)
        return self

    def __exit__(self, *_: object) -> None:
        for number in self._taken:
            if signal.getsignal(number) == self._receive:
                signal.signal(number, signal.default_int_handler)

    def check(self) -> None:
        if self._pending:
            self._allowed = self._pending = False
            raise KeyboardInterrupt

    def allowing(self, call: Callable[[_Given], _Answer]) -> Callable[[_Given], _Answer]:
        """Wrap a call of the user's function, which Ctrl-C is to reach at once."""

        def interruptible(given: _Given) -> _Answer:
            self._allowed = True
            try:
                self.check()
                return call(given)
            finally:
                self._allowed = False

        return interruptible

    def _receive(self, *_: object) -> None:
        at_once, self._pending = self._allowed or self._pending, True
        if at_once:
            self.check()
