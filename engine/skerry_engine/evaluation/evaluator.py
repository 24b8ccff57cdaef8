"""The one loop of every evaluator: take, call, hand in. It alone decides what a fault means."""

import math
import time
from collections import deque
from contextlib import suppress

from skerry_engine.evaluation.callers.caller import Caller, Replies
from skerry_engine.evaluation.calls import Call, Calls
from skerry_engine.evaluation.changes import ChangedObjectiveError, Changes
from skerry_engine.evaluation.ledger import Finding
from skerry_engine.evaluation.outages import BrokenEvaluatorError, Outages
from skerry_engine.evaluation.record import FAILED, Candidate, Record, changed, record_of
from skerry_engine.evaluation.source import Source, popped
from skerry_engine.problems.functions.answers import AnswerShape, Explained
from skerry_engine.problems.functions.errors import AbandonedError, Cause, Fault, ObjectiveError
from skerry_engine.problems.functions.supervision import MOST_ATTEMPTS

TICK_SECONDS = 0.1


class Evaluator:
    """Serves one job through one caller, perhaps from one source after another."""

    def __init__(
        self, caller: Caller, shape: AnswerShape, noisy: bool | None, name: str | None = None
    ) -> None:
        self.caller, self._shape, self._name = caller, shape, name
        self._source: Source
        self._calls = Calls(caller)
        self._changes = Changes(caller, shape, noisy, self._repeat)
        self._outages = Outages(self._changes, self._repeat)
        self._again: deque[Call] = deque()
        """Candidates whose call is to be repeated."""
        self._early = 0
        """How many records of the latest call have been accepted before its end."""
        self._batch_fault: Fault | None = None
        self._controlling: Call | None = None
        self._callers_error: BaseException | None = None

    def serve(self, source: Source) -> None:
        """Evaluate until the source is done. Whatever ends it, the values that arrived are kept."""
        self._source = self._changes.source = source
        self.caller.on_wait = self._accept_early
        try:
            while self._again or self._outages.held or self._changes.doubted or not source.done:
                self._collect(0.0 if self._start_calls() or not self._calls else TICK_SECONDS)
                source.tick()
            self._collect(0.0)
        except BaseException as error:
            self._wind_up(error)
            raise
        finally:
            self._calls.cancel()

    def vouch(self) -> None:
        """Make the control, if the objective is not known to be that of the stored values."""
        self._changes.vouch(self._calls.free[0])

    def _start_calls(self) -> bool:
        """Start calls in the free slots, or a control. False if there was nothing to start."""
        calls, source = self._calls, self._source
        if not calls.free:
            return False
        if self._changes.doubted or self._outages.held:
            self.vouch()
            if self._outages.held:
                self._outages.control(idle=not calls)
            return True
        if self._again:
            self.vouch()
            again = self._again.popleft()
            calls.start(again.candidates, self._outages.errors, again.attempts)
            return True
        size = 1 if source.singly and not self.caller.batch else calls.size
        taken = deque(source.take(size * len(calls.free), idle=not calls))
        size = min(size, math.ceil(len(taken) / min(len(calls.free), self.caller.workers)))
        try:
            while taken and calls.free:
                self.vouch()
                calls.start(popped(taken, size), self._outages.errors)
        finally:
            if taken:
                source.give_back(taken)
        return size > 0

    def _collect(self, seconds: float) -> None:
        for call, replies in self._calls.ended(seconds):
            self._receive(call, replies)
        if self._batch_fault and not (self._again or self._calls):
            fault, self._batch_fault = self._batch_fault, None
            raise self._error(fault, None, 1)  # no single candidate was to blame

    def _receive(self, call: Call, replies: Replies) -> None:
        records, fault, _ = replies
        rest = call.candidates[len(records) :]
        records, self._early = records[self._early :], 0
        if records:
            self._accept(call, records)
        if fault is None or fault.cause == Cause.FATAL:
            self._source.give_back(rest)
        elif fault.shared and len(rest) > 1:
            self._again += [Call([candidate]) for candidate in rest]
            if fault.cause == Cause.RAISED and not self.caller.tolerant:
                self._batch_fault = fault
        elif rest:
            self._source.give_back(rest[1:])
            self._judge(call._replace(candidates=rest[:1]), fault)
        if fault is not None and fault.cause == Cause.FATAL:
            raise self._error(fault, None, 1)

    def _accept_early(self, records: list[Record]) -> None:
        new, self._early = records[self._early :], len(records)
        if new:
            self._accept(self._calls.latest, new)
        self._source.flush()
        self._changes.beat()

    def _accept(self, call: Call, records: list[Record]) -> None:
        if self._name is not None:
            records = changed(records, worker=self._worker(call))
        if self.caller.tolerant and any(record.state != FAILED for record in records):
            self._outages.count_success(call.errors_before)
        self._changes.receive(records)

    def _worker(self, call: Call) -> str | None:
        return self._name and self._name + f":{call.slot + 1}" * (call.slot > 0)

    def _judge(self, call: Call, fault: Fault) -> None:
        """Repeat the call, fail the job, or count the error for its candidate."""
        [candidate], attempts = call.candidates, (*call.attempts, fault.cause)
        unsure = {Cause.DIED} if self.caller.tolerant else {Cause.DIED, Cause.EXITED}
        if fault.cause in unsure and len(attempts) < MOST_ATTEMPTS:
            self._again.appendleft(Call([candidate], attempts))
            return
        if not self.caller.tolerant:
            self._source.give_back([candidate])
            raise self._error(fault, candidate, len(attempts))
        failure = Explained(error=_counted(fault.message, len(attempts)))
        curve = None if fault.curve is None else [*fault.curve[: self._shape.steps - 1], None]
        record = record_of(candidate, failure, self._shape, fault.started_at, fault.seconds, curve)
        self._outages.count_error(record._replace(worker=self._worker(call)), attempts)

    def _repeat(self, known: Record) -> Record:
        """Evaluate a known point again, as a control. No other call begins meanwhile."""
        for attempts in range(1, MOST_ATTEMPTS + 1):  # noqa: B007
            self.caller.fingerprint(self._calls.free[0])  # a child that has died starts again
            own, replies = self._calls.start([known.candidate], self._outages.errors), None
            self._controlling = own
            while replies is None:
                for call, ended in self._calls.ended(TICK_SECONDS):
                    if call is own:
                        replies = ended
                    else:
                        self._receive(call, ended)
                self._changes.beat()
                self._source.tick()
            if replies.records:
                return replies.records[0]
            assert replies.fault is not None
            fault = replies.fault
            # One more error proves little of an objective that fails now and then.
            if fault.cause in (Cause.FATAL, Cause.TIMEOUT) or (
                fault.cause == Cause.RAISED and not self.caller.tolerant
            ):
                break
        if fault.cause == Cause.FATAL or not self.caller.tolerant:
            raise self._error(fault, known.candidate, attempts)
        self._source.note(Finding(controlled=True))
        raise self._outages.broken(fault.message, fault.traceback)

    def _error(self, fault: Fault, candidate: Candidate | None, attempts: int) -> BaseException:
        self._batch_fault = None
        self._callers_error = error_of(self.caller, fault, candidate, attempts)
        return self._callers_error

    def _wind_up(self, error: BaseException) -> None:
        """Withdraw what no control has cleared, and keep the values of the calls under way."""
        calls, patience = self._calls, 0.0
        calls.cancel()
        failed = isinstance(error, Exception) and not isinstance(error, AbandonedError)
        if isinstance(error, Exception) and failed and not isinstance(error, ChangedObjectiveError):
            self._source.announce(error, len(calls))
            patience = self._source.patience * max(calls.longest, TICK_SECONDS)
        blamed = failed and (
            isinstance(error, BrokenEvaluatorError) or error is self._callers_error
        )
        errors = self._outages.take_doubtful(all_unproven=blamed)
        ends = time.monotonic() + patience
        try:
            # Ctrl-C ends the wait, and leaves the error as the one to report.
            with suppress(KeyboardInterrupt, AbandonedError):
                self._changes.withdraw(errors)
                while True:
                    waits = bool(calls) and time.monotonic() < ends
                    for call, (records, *_) in calls.ended(TICK_SECONDS * waits):
                        if call is not self._controlling:
                            self._receive(call, Replies(records, None, 0.0))
                    if not waits:
                        break
                    self._source.tick()
        finally:
            self._changes.withdraw([])
            self._source.give_back([call.candidates[0] for call in self._again])
            self._again.clear()
            self._changes.reconsider()


def error_of(
    caller: Caller, fault: Fault, candidate: Candidate | None, attempts: int = 1
) -> BaseException:
    """The exception with which a fault ends the search."""
    message = f"{caller.name} {_counted(fault.message, attempts)}{fault.advice}"
    x = None if candidate is None else caller.solution(candidate)
    return fault.exception or ObjectiveError(message, fault.traceback, x)


def _counted(message: str, attempts: int) -> str:
    first, newline, rest = message.partition("\n")
    return first + f", {attempts} times in a row" * (attempts > 1) + newline + rest
