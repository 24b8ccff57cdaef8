"""What every slice of a run or a shard does: compute, save, and choose the next step."""

import logging
import time
from abc import ABC, abstractmethod
from dataclasses import replace

from skerry_engine.spec import JobSpec
from skerry_store.db.tables import Kind
from skerry_store.evaluations.run_results import RunReport
from skerry_store.work import steps
from skerry_store.work.leases import LONGEST_SLICE
from skerry_store.work.slices import Committed, Slice
from skerry_worker import placement
from skerry_worker.leaseholder import Leaseholder
from skerry_worker.memory import Loaded
from skerry_worker.placement import HERE, Demand, Placement

# Shards return this often even within an epoch, for a fresh result and a fresh placement.
_SLICES_BETWEEN_JOINS = 6

_log = logging.getLogger(__name__)


class Slicer(ABC):
    def __init__(self, holder: Leaseholder, spec: JobSpec, loaded: Loaded) -> None:
        self.holder = holder
        self.spec = spec
        self.loaded = loaded
        self.run = loaded.run
        self.whole = holder.lease.kind == Kind.RUN
        lease, seconds = holder.lease, holder.worker.claimant.slice_seconds
        # A commit just short of the barrier would hold up all the other shards.
        epoch_seconds = self.run.epoch_evaluations * (lease.cost or 0)
        if not self.whole and epoch_seconds < LONGEST_SLICE * seconds:
            seconds *= LONGEST_SLICE
        self._slice_seconds = max(seconds, placement.checkpoint_seconds(loaded.checkpoint_size))
        holder.slice_ends = time.monotonic() + self._slice_seconds
        if lease.rejoin_at > time.monotonic():  # a shard that starts late still gets a slice
            holder.slice_ends = min(holder.slice_ends, lease.rejoin_at)

    @abstractmethod
    def compute(self) -> steps.Step | None:
        """Advance the run. Returns a step if it fails, or if others are to go on with it."""

    @abstractmethod
    def spent(self) -> Slice:
        """The evaluations that were made, and their cost."""

    def compute_and_commit(self) -> Committed:
        step = self.compute() or self._usual_step()
        run = self.run
        records = run.drain()
        checkpoint = None if isinstance(step, steps.Finish) else run.save()
        report = None
        if self.whole:
            higher_is_better = self.spec.problem.higher_is_better
            report = RunReport(run.result(), run.trace(), run.fraction, higher_is_better)
        archived = None if run.schedule.archive is None else run.schedule.archive.drain()
        done = replace(
            self.spent(), checkpoint=checkpoint, records=records, report=report, archived=archived
        )
        committed = self.holder.end(done, step)
        lease = self.holder.lease
        if checkpoint is None:
            where = {"job": lease.job_id, "run": lease.run, "status": committed.status}
            _log.info("run ended", extra={**where, "stop_reason": run.stop_reason})
        elif isinstance(step, steps.Release | steps.Offer):
            self.loaded.checkpoint_size = len(checkpoint)
            self.holder.worker.memory.keep(lease, self.loaded)
        return committed

    @property
    def can_advance(self) -> bool:
        return not (self.run.finished if self.whole else self.run.at_barrier)

    def demand(self, cost: float | None) -> Demand:
        return Demand(
            self.spec.parallelism,
            cost or self.holder.lease.cost,
            self.run.most_shards,
            self.run.epoch_evaluations,
            self.loaded.checkpoint_size,
        )

    def place(self, demand: Demand) -> Placement:
        return placement.place(demand, self.holder.capacity) if self.whole else HERE

    def split(self, count: int) -> steps.Step:
        return steps.Split(self.run.split(count), _SLICES_BETWEEN_JOINS * self._slice_seconds)

    def _usual_step(self) -> steps.Step:
        lease = self.holder.lease
        if not self.whole:
            overdue = self.holder.out_of_time or time.monotonic() >= lease.rejoin_at
            return steps.Release() if self.can_advance and not overdue else steps.Arrive()
        if self.can_advance:
            return steps.Release()
        return steps.Fail(self.run.failure) if self.run.failure else steps.Finish()
