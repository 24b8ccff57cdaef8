"""A lease's candidates as the source of this worker's evaluator."""

import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace

from skerry_engine.evaluation.callers.caller import COSTLY_SECONDS
from skerry_engine.evaluation.callers.child import InChild
from skerry_engine.evaluation.ledger import Finding, Ledger
from skerry_engine.evaluation.outages import BrokenEvaluatorError
from skerry_engine.evaluation.record import Candidate, Record
from skerry_engine.evaluation.source import Source, popped
from skerry_engine.problems.functions.errors import AbandonedError, ObjectiveError
from skerry_engine.problems.functions.spec import PythonSpec
from skerry_engine.spec import JobSpec
from skerry_engine.spec.problem import Outline
from skerry_store.db.tables import Kind, Status
from skerry_store.evaluations.run_results import found_in
from skerry_store.work import leases, shares, steps
from skerry_store.work.slices import Committed, Slice
from skerry_worker.leaseholder import Leaseholder

_LEAST_COST = 1e-9
_PAUSE_SECONDS = 0.25
# For this part of a slice, an evaluator that has claimed its run waits for the others' values.
_PATIENCE = 0.4
# With this part of a portion left, its values so far are stored while the calls go on. A round's
# evaluators all end together, and would otherwise queue up with their whole portions.
_LAST_PART, _FEWEST_STORED_AHEAD = 0.25, 24


class Evaluating(Source):
    """The calls made under one lease. A costly value is committed at once."""

    def __init__(self, holder: Leaseholder, job: JobSpec, outline: Outline) -> None:
        assert isinstance(job.problem, PythonSpec)
        self._holder, self._job, self._spec, self._outline = holder, job, job.problem, outline
        self._evaluator = holder.worker.evaluator(holder.lease, job.problem, outline)
        self._log = holder.log(outline)
        self._free: deque[Candidate] = deque()
        self.records: list[Record] = []
        """Those of the last `evaluate`."""
        self._unsaved: list[Record] = []
        self._seconds = self._taken_at = 0.0
        self._calls = 0
        self._ahead: Future[None] | None = None

    @property
    def cost(self) -> float | None:
        return max(self._seconds / self._calls, _LEAST_COST) if self._calls else None

    @property
    def batch(self) -> bool:
        return self._evaluator.caller.batch

    def load(self) -> bool:
        """Import the function, which is not timed. False if the work is to be handed back."""
        worker, caller = self._holder.worker, self._evaluator.caller
        assert isinstance(caller, InChild)
        caller.child, caller.abandoned = worker.objectives, lambda: self._holder.interrupted
        try:
            caller.fingerprint(0)
        except AbandonedError:
            return False
        except ObjectiveError:
            if not worker.doubt(self._spec.name):
                raise
            return False  # other workers may still have it
        worker.trust(self._spec.name)
        return True

    def evaluate(self, candidates: Sequence[Candidate]) -> None:
        """In order, until the slice is over but at least once. It may raise ObjectiveError."""
        self._free, self.records = deque(candidates), []
        try:
            self._evaluator.serve(self)
        except AbandonedError:
            pass
        except ObjectiveError:
            self._holder.worker.objectives.close()  # a resumed job finds a fresh child
            raise

    @property
    def done(self) -> bool:
        return not self._free or (bool(self.records) and not self._holder.seconds_left)

    def take(self, most: int, *, idle: bool) -> list[Candidate]:
        self._taken_at = time.monotonic()
        return popped(self._free, most)

    def give_back(self, candidates: Sequence[Candidate]) -> None:
        self._free.extendleft(reversed(candidates))

    def hand_in(self, records: Sequence[Record]) -> None:
        self.records += records
        self._unsaved += records
        waited = time.monotonic() - self._taken_at
        self._seconds, self._calls = self._seconds + waited, self._calls + len(records)
        costly = (records[-1].seconds or 0) * (len(records) if self.batch else 1) >= COSTLY_SECONDS
        if costly and not self._is_complete:
            self.flush()
        elif 0 < len(self._free) <= _LAST_PART * len(self._holder.lease.candidates):
            self._store_ahead()
        self._taken_at = time.monotonic()

    def flush(self) -> None:
        if self._unsaved and not self._holder.interrupted:
            self._save()

    def withdraw(self, records: Sequence[Record]) -> None:
        self._save()
        self._log.amend(records)
        self._publish()

    def note(self, finding: Finding) -> Ledger:
        return self._log.note(finding)

    def control(self) -> Record | None:
        return self._log.standing(Finding(), wants_control=True).control

    def wait_for_others(self) -> bool:
        holder = self._holder
        if holder.lease.kind != Kind.EVALUATOR:
            return False
        self._save()
        self._free.clear()
        holder.worker.patiently(shares.give_back, holder.lease)
        if busy := self._log.standing(Finding()).busy:
            time.sleep(_PAUSE_SECONDS)
        return busy

    def tick(self) -> None:
        if self._holder.interrupted:
            raise AbandonedError

    def drain(self) -> Slice:
        """The evaluations that no commit has taken yet."""
        unsaved, self._unsaved, outline = self._unsaved, [], self._outline
        return Slice(
            paid=unsaved, outline=outline, found=found_in(unsaved, outline), cost=self.cost
        )

    def finish(self, fault: steps.Step | None) -> Committed:
        """End an evaluator's portion.

        The worker that offered a quick round began first, and so mostly ends first. It then claims
        the run, which it need not load, and reads the others' values as they come.
        """
        holder = self._holder
        self._answer()
        if self._is_complete and not self._log.ready and (more := holder.take_more(self.cost)):
            return Committed(more, 0, Status.RUNNING)
        if fault or not self._may_await_round():
            return holder.end(Slice(), fault or steps.Release(), self._log.ready)
        holder.turn_ends = time.monotonic() + _PATIENCE * holder.worker.claimant.slice_seconds
        committed = holder.end(Slice(), steps.Release(wakes_run=True), self._log.ready)
        if committed.lease is None or committed.lease.kind != Kind.RUN:
            return committed
        return replace(committed, lease=replace(committed.lease, awaits_until=holder.turn_ends))

    def _may_await_round(self) -> bool:
        worker, lease, job = self._holder.worker, self._holder.lease, self._job
        is_quick = self._is_complete and (self.cost or 0) < COSTLY_SECONDS
        return (
            is_quick
            and (job.runs, job.schedule) == (1, "rounds")
            and worker.memory.job_of_run == lease.job
            and not worker.patiently(leases.others_wait, lease)
        )

    @property
    def _is_complete(self) -> bool:
        """Whether an evaluator has answered its whole share."""
        return 0 < self._calls == len(self._holder.lease.candidates)

    def _save(self) -> None:
        if self._holder.lease.kind != Kind.EVALUATOR:
            self._holder.save(self.drain())
        else:
            self._answer()
            self._publish()

    def _store_ahead(self) -> None:
        if self._ahead is None and len(self._unsaved) >= _FEWEST_STORED_AHEAD:
            unsaved, self._unsaved = self._unsaved, []
            self._ahead = self._holder.worker.aside.submit(self._log.add, unsaved, self.cost)

    def _answer(self) -> None:
        if self._ahead is not None:
            self._ahead.result()
        unsaved, self._unsaved = self._unsaved, []
        if unsaved:
            self._log.add(unsaved, self.cost)

    def _publish(self) -> None:
        self._holder.worker.publisher.publish(self._log.ready)
        self._log.ready = 0


def step_after(error: ObjectiveError, holder: Leaseholder) -> steps.Step:
    """A broken evaluator leaves the job to the others. Any other error fails it."""
    if isinstance(error, BrokenEvaluatorError):
        holder.refuse(error.message)
        return steps.Release()
    return steps.Fail(error.message, error.traceback, error.x)
