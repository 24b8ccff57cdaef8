"""Any program as an objective: `x` goes to its standard input, and its last line is the answer."""

import json
import math
import os
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, BinaryIO

from skerry._callers.processes import kill_family, signal_group
from skerry._callers.program_output import parse_answer, tail, with_error_output
from skerry._callers.program_steps import StepReader
from skerry._callers.workspace import Start, Workspace
from skerry._errors import SpecError
from skerry._inputs import Document
from skerry_engine.core.arrays import to_matrix
from skerry_engine.core.messages import describe_exit, storable
from skerry_engine.evaluation.callers.caller import COSTLY_SECONDS, Blocking
from skerry_engine.evaluation.fingerprint import Fingerprint
from skerry_engine.evaluation.record import FAILED, Candidate, Record, record_of
from skerry_engine.problems.functions.answers import AnswerError, AnswerShape, Outcome
from skerry_engine.problems.functions.errors import AbandonedError, Cause, Fault, timeout_message
from skerry_engine.problems.functions.stepping import Progress
from skerry_engine.spec.problem import Outline

_READ_BYTES = 1 << 16
# A process that the program has left behind may hold its error output open.
_LAST_WORDS_SECONDS = 0.5
_SENT_FROM_OUTSIDE = [
    one for one in signal.Signals if one.name in ("SIGHUP", "SIGINT", "SIGKILL", "SIGTERM")
]
_CAUSES: dict[int | None, Cause] = {
    None: Cause.TIMEOUT,
    # Such an exit, as when a batch system takes the node back, says nothing about the candidate.
    **{code: Cause.DIED for sent in _SENT_FROM_OUTSIDE for code in (-sent, 128 + sent)},
    # A shell's codes for a command that it cannot execute or find.
    **dict.fromkeys((126, 127), Cause.MISSING),
}


class Program(Blocking):
    """Starts the command once for each call. Threads may call it at once."""

    def __init__(
        self,
        command: Sequence[str],
        variables: Sequence[Document],
        outline: Outline,
        timeout: float | None = None,
        on_error: str | None = None,
        template: Sequence[Path] = (),
        keep: Path | None = None,
    ) -> None:
        self.name, self.tolerant = f"`{shlex.join(command)}`", on_error == "invalid"
        self._space, self._shape = outline.space, AnswerShape(*outline.widths, outline.maximize)
        self._timeout = timeout
        self._workspace = Workspace(command, variables, template, keep)
        self.refresh()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._stopped = False
        self._lock = threading.Lock()

    def fingerprint(self, slot: int) -> Fingerprint:
        return self._fingerprint

    def refresh(self) -> None:
        self._fingerprint = self._workspace.fingerprint()

    def solution(self, candidate: Candidate) -> str:
        """The candidate's `x` as the JSON that the program got."""
        return json.dumps(self._space.solution(to_matrix([candidate.point])[0]))

    def each(self, candidates: Sequence[Candidate]) -> Iterator[Record | Fault]:
        xs = self._space.solutions(to_matrix([candidate.point for candidate in candidates]))
        ends = time.monotonic() + COSTLY_SECONDS
        for reply in map(self._call, candidates, xs):
            yield reply
            if isinstance(reply, Fault) or time.monotonic() >= ends:
                return

    def _call(self, candidate: Candidate, x: Any) -> Record | Fault:
        started_at, began = time.time(), time.monotonic()
        progress = Progress(self._shape, candidate.limits) if self._shape.steps else None
        with self._workspace.start(x) as start:
            code, answer, errors = self._run(start, progress)
        curve, times = progress.curve if progress else None, (started_at, time.monotonic() - began)
        cause, refusal = _CAUSES.get(code, Cause.EXITED), None
        if code != 0:
            message = timeout_message(self._timeout or 0) if code is None else describe_exit(code)
        else:
            try:
                told = Outcome() if (given := answer()) is None else given
                record = record_of(candidate, told, self._shape, *times, curve)
                if record.state == FAILED and not record.error and errors.strip():
                    return record._replace(error=storable(with_error_output("no value", errors)))
                return record
            except AnswerError as error:
                refusal = SpecError(f"The program's answer does not fit: {error}.")
            except SpecError as error:
                refusal = error
            cause, message = Cause.RAISED, refusal.message[:-1]
        if self.tolerant:
            return Fault(cause, with_error_output(message, errors), None, *times, curve=curve)
        files = f" Its files are in {start.kept}." * (start.kept is not None)
        advice = "With --on-error invalid, such a point counts as invalid and the search goes on."
        return Fault(cause, message, None, *times, exception=refusal, advice=f".{files} {advice}")

    def close(self) -> None:
        """End the running programs with all that they started, and start no more."""
        with self._lock:
            self._stopped = True
            for process in self._running:
                _kill(process)

    def _run(
        self, start: Start, progress: Progress | None
    ) -> tuple[int | None, Callable[[], object], bytes]:
        """The exit code (None after a timeout), a reader of the answer, and the error output."""
        process, last_words = self._start(start), bytearray()
        streams = process.stderr, start.stderr, last_words
        (relay := threading.Thread(target=_relay, args=streams, daemon=True)).start()
        steps = progress and StepReader(process, start.stdout, progress, partial(_kill, process))
        deadline = time.monotonic() + (self._timeout or math.inf)
        alarm = threading.Timer(self._timeout or 0, _kill, [process])
        if self._timeout:
            alarm.start()
        code, late = process.wait(), time.monotonic() >= deadline
        alarm.cancel()
        if steps:
            steps.finish()
            code = 0 if steps.has_ended_it else code
        relay.join(_LAST_WORDS_SECONDS)
        with self._lock:
            self._running.remove(process)
            if self._stopped and code != 0:
                raise AbandonedError
        output = tail(start.stdout) if code == 0 and not steps else b""
        answer = steps.answer if steps else partial(parse_answer, output)
        return None if code and late else code, answer, bytes(last_words)

    def _start(self, start: Start) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._stopped:
                raise AbandonedError
            try:
                process = subprocess.Popen(
                    start.command,
                    cwd=start.directory,
                    stdin=start.stdin,
                    stdout=subprocess.PIPE if self._shape.steps else start.stdout,
                    stderr=subprocess.PIPE,
                    # Python would otherwise hold its steps back until it ends.
                    env={"PYTHONUNBUFFERED": "1", **os.environ} if self._shape.steps else None,
                    # Out of Ctrl-C's reach, which would look like a fault of the candidate.
                    process_group=0,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            except (OSError, ValueError) as error:
                cause = getattr(error, "strerror", error)
                raise SpecError(f"Cannot start {start.command[0]}: {cause}.") from None
            self._running.add(process)
            return process


def _kill(process: subprocess.Popen[bytes], by_force: bool = True) -> None:
    if by_force or not signal_group(process.pid, "SIGTERM"):
        kill_family(process.pid, alive=process.returncode is None)


def _relay(pipe: IO[bytes], kept: BinaryIO | None, last_words: bytearray) -> None:
    """Pass a program's error output on to ours, and remember its end."""
    with pipe:
        while chunk := os.read(pipe.fileno(), _READ_BYTES):
            last_words[:] = (last_words + chunk)[-_READ_BYTES:]
            with suppress(OSError, ValueError):
                if kept is not None:
                    kept.write(chunk)
                    kept.flush()
            with suppress(OSError, ValueError):
                _show(chunk)


def _show(chunk: bytes) -> None:
    if sys.__stderr__ is not None and sys.stderr is sys.__stderr__:
        sys.__stderr__.buffer.write(chunk)
        sys.__stderr__.buffer.flush()
    elif sys.stderr is not None:  # a bar has taken it over, and prints whole lines above itself
        sys.stderr.write(chunk.decode(errors="replace"))
