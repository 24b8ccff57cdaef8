"""The failure of a user's objective or algorithm."""

import traceback as tracebacks
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from skerry_engine.core.messages import storable

LONGEST_MESSAGE = 2_000
_LONGEST_TRACEBACK = 20_000
OWN_FOLDERS = str(Path(__file__).parent), str(Path(__file__).parents[2] / "evaluation")


class ObjectiveError(Exception):
    """What fails a job: `message`, and where known the `traceback` and the solution `x`."""

    def __init__(self, message: str, traceback: str | None = None, x: Any = None) -> None:
        super().__init__(message)
        self.message = message
        self.traceback = traceback
        self.x = x


class AbandonedError(Exception):
    """A call was given up, because its answer is no longer wanted."""


class Cause(StrEnum):
    RAISED = "raised"  # an exception, or an answer that does not fit the problem
    TIMEOUT = "timeout"
    EXITED = "exited"  # a program, with a bad code or a crash of its own
    DIED = "died"  # a process, perhaps by no fault of the candidate
    MISSING = "missing"  # a command that a shell did not find
    FATAL = "fatal"  # Ctrl-C, a program that cannot start, or an exception for the user to catch


class Fault(NamedTuple):
    """Why a call gave no answer."""

    cause: Cause
    message: str
    traceback: str | None = None
    started_at: float | None = None
    seconds: float | None = None
    shared: bool = False
    """Whether any of the call's candidates may be to blame."""
    exception: BaseException | None = None
    """What to raise if the fault ends the search, in place of an ObjectiveError."""
    advice: str = ""
    curve: list[list[float]] | None = None
    """With `steps`, the values that were reported before the failure, if they are known."""


class CallTimeoutError(BaseException):
    """Raised inside a call that took too long. No `except Exception` of the user's stops it."""


def timeout_message(seconds: float) -> str:
    return f"timed out: no answer within the timeout of {seconds:g} s"


def describe_exception(error: BaseException, *own_files: str) -> tuple[str, str]:
    """An exception's message and traceback, without Skerry's frames and fit for any database."""
    report = tracebacks.TracebackException.from_exception(error)
    report.stack[:] = [
        frame
        for frame in report.stack
        if not frame.filename.startswith((*OWN_FOLDERS, *own_files, "<frozen importlib"))
    ]
    message = ": ".join(filter(None, (type(error).__name__, str(report))))
    trace = shortened("".join(report.format()), _LONGEST_TRACEBACK)
    return storable(message[:LONGEST_MESSAGE]), trace


def shortened(text: str, most: int = LONGEST_MESSAGE) -> str:
    """Short, storable text. The middle is left out, since a traceback ends with its cause."""
    half = (most - 5) // 2
    return storable(text if len(text) <= most else f"{text[:half]}\n...\n{text[-half:]}")
