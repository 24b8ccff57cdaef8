"""A call of a user's Python function, in whichever process holds it."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from skerry_engine.evaluation.callers.caller import COSTLY_SECONDS, LONGEST_TURN_SECONDS
from skerry_engine.evaluation.record import Candidate, Record, record_of
from skerry_engine.problems.functions.answers import AnswerError, AnswerShape, Outcome, rows_of
from skerry_engine.problems.functions.errors import (
    CallTimeoutError,
    Cause,
    Fault,
    describe_exception,
)
from skerry_engine.problems.functions.stepping import Progress, follow


class Function:
    """Calls a function, and turns what it returns or raises into records and faults.

    An `external` problem's function may return None for a failure, and its exceptions are passed
    on. For a `registered` one, None is usually a forgotten `return`, and both are faults.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        shape: AnswerShape,
        *,
        registered: bool = False,
        batch: bool = False,
    ) -> None:
        self.function: Callable[..., Any] = partial(follow, function) if shape.steps else function
        """With `steps` it also takes a `Progress`, and runs the user's generator."""
        self.shape, self.batch, self._registered = shape, batch, registered

    def each(self, candidates: Sequence[Candidate], xs: Any) -> Iterator[Record | Fault]:
        """`xs` has the solutions, or for a batch an array for each variable."""
        if self.batch:
            yield from self._call_batch(candidates, xs)
            return
        function, shape, clock, read = self.function, self.shape, time.perf_counter, self.read
        epoch, ends = time.time() - clock(), clock() + LONGEST_TURN_SECONDS
        for candidate, x in zip(candidates, xs, strict=True):
            progress = Progress(shape, candidate.limits) if shape.steps else None
            began, curve = clock(), progress.curve if progress else None
            try:
                returned = function(x, progress) if progress else function(x)
                ended = clock()
                returned = read(returned) if returned is None else returned
                record = record_of(candidate, returned, shape, epoch + began, ended - began, curve)
            except (Exception, CallTimeoutError) as error:
                yield self.fault(error, epoch + began)._replace(curve=curve)
                return
            yield record
            if ended >= ends or ended - began >= COSTLY_SECONDS:
                return

    def read(self, returned: object) -> object:
        return Outcome() if returned is None and not self._registered else returned

    def fault(self, error: BaseException, started_at: float) -> Fault:
        if not self._registered:
            return Fault(Cause.FATAL, repr(error), exception=error)
        cause, (message, traceback) = Cause.RAISED, describe_exception(error)
        if isinstance(error, CallTimeoutError):
            cause, message = Cause.TIMEOUT, str(error)
        elif isinstance(error, AnswerError):
            message, traceback = str(error), ""
        return Fault(cause, message, traceback or None, started_at, time.time() - started_at)

    def _call_batch(
        self, candidates: Sequence[Candidate], arrays: Mapping[str, Any]
    ) -> list[Record] | list[Fault]:
        started_at, began = time.time(), time.perf_counter()
        try:
            if self.shape.steps:
                raise AnswerError("a batch objective cannot report `steps`: drop batch=True")
            rows = rows_of(self.function(arrays), len(candidates))
            share = (time.perf_counter() - began) / len(candidates)
            return [
                record_of(candidate, row, self.shape, started_at, share)
                for candidate, row in zip(candidates, rows, strict=True)
            ]
        except (Exception, CallTimeoutError) as error:
            return [self.fault(error, started_at)._replace(shared=True)]
