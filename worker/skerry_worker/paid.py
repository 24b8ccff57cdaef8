"""A slice of a run whose evaluations the user pays for."""

import time
from dataclasses import replace
from functools import cached_property

from skerry_engine.evaluation.driver import Driver, OtherCourseError
from skerry_engine.evaluation.log import MemoryLog
from skerry_engine.evaluation.record import Candidate
from skerry_engine.problems.functions.errors import ObjectiveError
from skerry_engine.runtime.schedules.asynchronous import Asynchronous
from skerry_store.db.tables import Kind, Status
from skerry_store.evaluations import archive, idleness, restating
from skerry_store.work import shares, steps
from skerry_store.work.slices import Committed, Slice
from skerry_worker import placement
from skerry_worker.evaluating import Evaluating, step_after
from skerry_worker.leaseholder import Leaseholder
from skerry_worker.placement import Demand, Placement
from skerry_worker.slicer import Slicer

_ADVICE_SECONDS = 2
# A turn of an `async` run costs as much for one answer as for many, and more with each candidate
# under way. So the run sleeps until this part of its spare candidates may have been taken.
_SLACK = 0.5
_HALTED = (Status.PAUSED, Status.FAILED)


def complete_front(holder: Leaseholder, *, under_way: bool) -> None:
    """After a commit, since the run's own front lacks the answers that it has not been told."""
    lease = holder.lease
    holder.worker.patiently(restating.complete_fronts, lease.job_id, lease.run, under_way=under_way)


class PaidSlicer(Slicer):
    """The values come from a user's function or from outside, and each one is stored."""

    _evaluating: Evaluating | None = None
    _advice: str | None = None
    _holds_answers = False

    def compute_and_commit(self) -> Committed:
        committed = super().compute_and_commit()
        if self.spec.problem.objectives > 1 and (
            self._holds_answers or committed.status in _HALTED
        ):
            complete_front(self.holder, under_way=self._holds_answers)
        return committed

    def compute(self) -> steps.Step | None:
        lease, schedule = self.holder.lease, self.run.schedule
        if schedule.archive is not None:
            patiently = self.holder.worker.patiently
            schedule.archive.stored = lambda keys: patiently(
                archive.find, lease.job, lease.run, keys
            )
        if isinstance(schedule, Asynchronous):
            schedule.evaluators = self._evaluators
        driver, waiting, still_open = self._catch_up()
        if not waiting:
            return None
        if self.holder.lease.expired:
            if self.whole:
                driver.end("seconds")
            return None
        self._holds_answers = driver.holds_answers
        taken = bool(still_open) or driver.holds_answers
        fresh = [one for one in waiting if one.number not in still_open]
        if isinstance(schedule, Asynchronous):
            spare = max(0, len(waiting) - self._evaluators)
            slack = int(_SLACK * spare) if self.spec.stop.target is None else 0
            if lease.objective is None:
                return steps.Offer(fresh, keeps_busy=self._evaluators, slack=slack)
            alive = self.holder.capacity().alive
            return steps.Offer(fresh, self._evaluators, keeps_busy=alive, slack=slack)
        if self.whole and not taken:
            self._advice = self._idleness()
        if lease.objective is None:
            return steps.Offer(fresh)
        evaluating = Evaluating(self.holder, self.spec, self.run.problem.outline)
        self._evaluating = evaluating
        try:
            if not evaluating.load():
                return None
            if not taken:
                return self._evaluate(evaluating, driver)
        except ObjectiveError as error:
            return step_after(error, self.holder)
        # Evaluators are at work on this round. If the run is to be split into shards, it offers
        # nothing new, so that it is free to split once they have answered.
        demand = self._demand(len(waiting))
        if still_open and self.place(demand).shards > 1:
            fresh = []
        return self._offer(fresh, placement.offer(demand, self.holder.capacity))

    def spent(self) -> Slice:
        done = self._evaluating.drain() if self._evaluating else Slice()
        return replace(done, advice=self._advice)

    @cached_property
    def _evaluators(self) -> int:
        """How many an `async` run keeps busy: those who ask, or the workers that it may have."""
        if self.holder.lease.objective is None:
            return self.holder.lease.evaluators or 1
        alive, parallelism = self.holder.capacity().alive, self.spec.parallelism
        return min(alive, parallelism) if isinstance(parallelism, int) else alive

    def _idleness(self) -> str | None:
        """Looked at between two rounds, every few seconds, where no other run fills the gaps."""
        if self.spec.runs > 1 or time.monotonic() < self.holder.worker.advised_at + _ADVICE_SECONDS:
            return None
        self.holder.worker.advised_at, lease = time.monotonic(), self.holder.lease
        workers = 0
        if lease.objective is not None:
            workers = min(self._evaluators, 1 + self.holder.capacity().idle)
            if lease.cost is not None and not idleness.may_matter(self._evaluators, lease.cost):
                return None
        batch = getattr(self.spec.algorithm, "batch", None)
        return self.holder.worker.patiently(idleness.advice, lease.job, lease.run, workers, batch)

    def _catch_up(self) -> tuple[Driver, list[Candidate], set[int]]:
        """Tell the run what was stored since its checkpoint.

        Also gives the candidates that it still waits for, and the numbers of those on offer.
        """
        holder, log = self.holder, self.holder.log(self.run.problem.outline)
        log.waits_until = holder.lease.awaits_until
        # Nobody has had a new shard before, so nothing is stored for it.
        new = holder.lease.kind == Kind.SHARD and holder.lease.token == 1
        driver = Driver(self.run, MemoryLog() if new else log, self.loaded.first_index)
        points = {one.number: one.point for one in driver.ask()}
        offered = holder.worker.patiently(log.offered, holder.lease.run) if log.open else []
        if any(one.point != points.get(one.number) for one in offered):
            raise OtherCourseError("the run no longer proposes its open candidates")
        if driver.has_met_target:
            holder.worker.patiently(shares.retract, holder.lease)
            driver.tell(log.find(holder.lease.run, [*points]))
            driver.retract([one for one in driver.waiting if one.number not in log.open])
        return driver, driver.waiting, log.open

    def _evaluate(self, evaluating: Evaluating, driver: Driver) -> steps.Step | None:
        while waiting := driver.ask():
            chosen = self.place(self._demand(len(waiting)))
            if chosen.shards > 1:
                return self.split(chosen.shards)
            if chosen.evaluators:
                return self._offer(waiting, chosen)
            try:
                evaluating.evaluate(waiting)
            finally:
                driver.tell(evaluating.records)
            if not self.holder.seconds_left:
                break
        return None

    def _demand(self, count: int) -> Demand:
        demand = self.demand(self._evaluating.cost if self._evaluating else None)
        return replace(demand, candidates=count, batch=self._batch)

    def _offer(self, offered: list[Candidate], chosen: Placement) -> steps.Step:
        return steps.Offer(offered, chosen.evaluators, chosen.share, whole_share=self._batch)

    @property
    def _batch(self) -> bool:
        return self._evaluating is not None and self._evaluating.batch
