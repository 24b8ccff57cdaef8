"""A worker while it holds one lease, from the claim to the last commit."""

import logging
import time
from dataclasses import replace

from skerry_engine.spec.problem import Outline
from skerry_store.db.database import Database
from skerry_store.db.errors import LeaseLostError, LockedError
from skerry_store.db.tables import Status
from skerry_store.evaluations import answering
from skerry_store.jobs import clocks
from skerry_store.work import leases, registry, routing, shares, slices, steps
from skerry_store.work.leases import Lease
from skerry_store.work.log import SqlLog
from skerry_store.work.registry import Capacity
from skerry_store.work.slices import Committed, Slice
from skerry_worker.worker import Worker

_CAPACITY_KEEPS_SECONDS = 0.25
_LOCKED_SECONDS = 4

_log = logging.getLogger(__name__)


class Leaseholder:
    def __init__(self, worker: Worker, lease: Lease, turn_ends: float) -> None:
        self.worker = worker
        self.lease = lease
        self.slice_ends = time.monotonic() + worker.claimant.slice_seconds
        self.turn_ends = turn_ends
        self._halted = False
        self._deadline, self._out_of_time = lease.deadline, lease.expired
        self._capacity: Capacity | None = None
        self._capacity_read_at = 0.0

    @property
    def interrupted(self) -> bool:
        """Whether even an evaluation that is under way should be given up."""
        return self.dismissed or self.out_of_time

    @property
    def out_of_time(self) -> bool:
        """Whether the run has had its `seconds`. A pause or an outage may have moved their end."""
        if not self._out_of_time and time.monotonic() >= self._deadline:
            left = self.worker.patiently(clocks.seconds_left, self.lease.job_id, self.lease.run)
            self._deadline, self._out_of_time = time.monotonic() + left, left <= 0
        return self._out_of_time

    @property
    def dismissed(self) -> bool:
        """Whether the lease is lost, as after a cancel, or the worker is told to stop."""
        return self.worker.lost is self.lease or self.worker.stopping

    @property
    def seconds_left(self) -> float:
        """Of this slice."""
        if self._halted or self.interrupted:
            return 0.0
        return max(0.0, min(self.slice_ends, self._deadline) - time.monotonic())

    def log(self, outline: Outline) -> SqlLog:
        return SqlLog(self.lease.job_id, self.lease.job, outline, self.worker.patiently)

    def capacity(self) -> Capacity:
        stale = time.monotonic() > self._capacity_read_at + _CAPACITY_KEEPS_SECONDS
        if self._capacity is None or stale:
            needs = self.lease.objective, self.lease.algorithm, self.lease.owner
            self._capacity = self.worker.patiently(registry.capacity, *needs)
            self._capacity_read_at = time.monotonic()
        return self._capacity

    def save(self, done: Slice) -> None:
        """Commit, and keep the lease."""
        committed = self._commit(done, steps.Keep())
        assert committed.lease is not None
        self.lease = self.worker.lease = committed.lease
        self._halted = committed.status != Status.RUNNING
        self.worker.publisher.publish(committed.ready)

    def refuse(self, message: str) -> None:
        """This worker takes no more of the job."""
        self.turn_ends = 0.0
        self.worker.patiently(routing.refuse, self.lease.job_id, self.worker.claimant.id, message)
        _log.warning("evaluator stopped", extra={"job": self.lease.job_id, "error": message})

    def take_more(self, cost: float | None) -> Lease | None:
        """More candidates under an evaluator's lease. Only a commit clears a count of deaths."""
        if self.interrupted or self.lease.deaths:
            return None
        in_turn = time.monotonic() < self.turn_ends
        return self.worker.patiently(shares.take_more, self.lease, cost, in_turn=in_turn)

    def end(self, done: Slice, step: steps.Step, woken: int = 0) -> Committed:
        """Commit, and while it is still this job's turn claim more of its work."""
        able = self.worker.claimant.can_do(self.lease)
        go_on = able and time.monotonic() < self.turn_ends and not self.interrupted
        committed = self._commit(done, step, go_on, woken)
        self.worker.lease = committed.lease
        if isinstance(step, steps.Fail):
            where = {"job": self.lease.job_id, "run": self.lease.run}
            _log.warning("job failed", extra={**where, "error": step.message})
        if self._capacity is None:
            return committed
        # A round may have more places than there are workers, for those who join later.
        return replace(committed, ready=min(committed.ready, self._capacity.alive))

    def _commit(
        self, done: Slice, step: steps.Step, go_on: bool = False, woken: int = 0
    ) -> Committed:
        """If the job stays locked while others wait, the slice is given up and computed again."""
        paid_seconds = sum(one.seconds or 0 for one in done.paid)
        give_up_at = time.monotonic() + _LOCKED_SECONDS + paid_seconds

        def attempt(database: Database) -> Committed:
            try:
                return slices.commit(database, self.lease, done, step, go_on=go_on, woken=woken)
            except LockedError as error:
                if time.monotonic() > give_up_at and leases.others_wait(database, self.lease):
                    raise LeaseLostError(str(error)) from None
                raise

        try:
            return self.worker.patiently(attempt)
        except LeaseLostError:
            if done.paid and done.outline:  # a cancelled job still takes them
                given = self.lease.job_id, done.outline, done.paid
                self.worker.patiently(answering.store_late, *given)
            raise
