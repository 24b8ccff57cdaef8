"""A program that prints its steps: reading them as they come, and stopping it at a limit."""

import json
import subprocess
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO

from skerry_engine.problems.functions.answers import AnswerError, Explained, outcome_in
from skerry_engine.problems.functions.stepping import Progress

CLEANUP_SECONDS = 30
"""The time from SIGTERM until a stopped program is killed."""
_LAST_STEPS_SECONDS = 2
"""A process that the program has left behind may hold its output open."""
_EXAMPLE = '{"step": 1, "value": 0.42}'


class StepReader:
    """Reads steps in a thread. Those that follow a limit, before the signal acts, are ignored."""

    def __init__(
        self,
        process: subprocess.Popen[bytes],
        copy: IO[bytes],
        progress: Progress,
        end: Callable[[bool], None],
    ) -> None:
        """`end` signals the program and all that it has started, by force or not."""
        self._copy, self._progress, self._end = copy, progress, end
        self._refusal: AnswerError | None = None
        self._killer = threading.Timer(CLEANUP_SECONDS, end, [True])
        self._killer.daemon = True
        self._reading = threading.Thread(target=self._read, args=[process.stdout], daemon=True)
        self._reading.start()

    @property
    def has_ended_it(self) -> bool:
        """Whether this reader has stopped the program, whose exit code then means nothing."""
        return self._progress.stopped or self._refusal is not None

    def finish(self) -> None:
        """After the program's exit, wait for its last lines and for its children to clean up."""
        self._reading.join(_LAST_STEPS_SECONDS)
        if self.has_ended_it:
            self._reading.join(CLEANUP_SECONDS)
            self._killer.cancel()
            if self._reading.is_alive():
                self._end(True)

    def answer(self) -> object:
        """Raises AnswerError if the steps do not fit the problem."""
        if self._refusal is not None:
            raise self._refusal
        if not self._progress.curve:
            raise AnswerError(f"with `steps`, it must print a line such as {_EXAMPLE} for each")
        if not isinstance(self._progress.last, Explained):
            self._progress.check_end()
        return self._progress.last

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                with suppress(OSError, ValueError):
                    self._copy.write(line)
                if not self.has_ended_it:
                    self._take(line)

    def _take(self, line: bytes) -> None:
        try:
            step = json.loads(line.rstrip().rpartition(b"\r")[2])  # after any progress bar
        except (ValueError, RecursionError):
            return
        if not (isinstance(step, dict) and "step" in step and step.keys() & {"value", "residuals"}):
            return
        try:
            if step["step"] != (due := len(self._progress.curve) + 1):
                raise AnswerError(f"it printed step {step['step']!r:.20} where {due} was due")
            self._progress.add(outcome_in(step))
        except AnswerError as error:
            self._refusal = error
        if self.has_ended_it:
            self._killer.start()
            self._end(False)
