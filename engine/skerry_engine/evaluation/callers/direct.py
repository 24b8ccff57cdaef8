"""A user's function, called in this very process."""

import signal
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from skerry_engine.core.arrays import Matrix, to_matrix
from skerry_engine.evaluation.callers.caller import Blocking
from skerry_engine.evaluation.callers.function import Function
from skerry_engine.evaluation.fingerprint import Fingerprint
from skerry_engine.evaluation.record import Candidate, Record
from skerry_engine.evaluation.references import fingerprint_of
from skerry_engine.problems.functions.answers import AnswerShape
from skerry_engine.problems.functions.errors import CallTimeoutError, Fault, timeout_message
from skerry_engine.problems.functions.registry import Registered

if TYPE_CHECKING:  # a worker process starts sooner without the spec's models
    from skerry_engine.problems.functions.spec import PythonSpec
    from skerry_engine.spec.problem import Outline


class Direct(Blocking):
    """Calls a function in this thread. `solutions` turns points into what the function takes."""

    def __init__(
        self,
        function: Function,
        solutions: Callable[[Matrix], Iterable[Any]],
        fingerprint: Fingerprint,
    ) -> None:
        self.function, self.solutions, self.batch = function, solutions, function.batch
        self.arguments: Callable[[Matrix], Any] = solutions
        self._fingerprint = fingerprint

    @classmethod
    def of_external(cls, function: Callable[[Any], object], outline: "Outline") -> Self:
        shape = AnswerShape(*outline.widths, outline.maximize)
        fingerprint = fingerprint_of({"the function": function})
        return cls(Function(function, shape), outline.space.solutions, fingerprint)

    @classmethod
    def of(cls, spec: "PythonSpec", registered: Registered) -> Self:
        outline = spec.outline()
        shape = AnswerShape(*outline.widths, outline.maximize)
        call = partial(registered.function, **spec.arguments)
        function = Function(call, shape, registered=True, batch=registered.batch)
        if spec.timeout is not None:
            function.function = partial(_with_timeout, function.function, spec.timeout)
        roots = {"the function": registered.function, "`arguments`": spec.arguments}
        caller = cls(function, outline.space.solutions, fingerprint_of(roots))
        caller.name, caller.tolerant = f"Objective {spec.name!r}:", spec.on_error == "invalid"
        caller.arguments = outline.space.arrays if registered.batch else caller.solutions
        return caller

    def fingerprint(self, slot: int) -> Fingerprint:
        return self._fingerprint

    def solution(self, candidate: Candidate) -> Any:
        return next(iter(self.solutions(to_matrix([candidate.point]))))

    def each(self, candidates: Sequence[Candidate]) -> Iterator[Record | Fault]:
        points = to_matrix([candidate.point for candidate in candidates])
        return self.function.each(candidates, self.arguments(points))

    def refresh(self) -> None:
        # The function may hold what it first read of the file, so a control that passes now
        # proves nothing for the next process, whose fingerprint this keeps apart.
        parts, files = self._fingerprint
        self._fingerprint = Fingerprint(parts | {"a file that was read before an edit": ""}, files)


def _with_timeout(function: Callable[..., Any], seconds: float, *given: object) -> Any:
    """Interrupt a call by an alarm, which only the main thread can receive."""
    if not hasattr(signal, "SIGALRM") or threading.current_thread() is not threading.main_thread():
        message = "A function's timeout is enforced only on Linux and macOS, in the main thread."
        warnings.warn(message, stacklevel=1)
        return function(*given)

    def interrupt(*_: object) -> None:
        raise CallTimeoutError(timeout_message(seconds))

    earlier_handler = signal.signal(signal.SIGALRM, interrupt)
    earlier_timer = signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        return function(*given)
    finally:
        try:
            signal.setitimer(signal.ITIMER_REAL, *earlier_timer)
        finally:
            signal.signal(signal.SIGALRM, earlier_handler)
