"""The body of the Celery task: claim, compute, commit, for as long as any work is ready."""

import logging
import time
import traceback
from contextlib import suppress

from skerry_engine.algorithms.users.hosts import hosted_by
from skerry_engine.core.state import UnreadableCheckpointError
from skerry_engine.problems.functions.errors import AbandonedError, ObjectiveError
from skerry_store.db import points
from skerry_store.db.errors import LeaseLostError, NotFoundError, UnavailableError
from skerry_store.db.tables import Kind, Status
from skerry_store.work import leases, resuming, routing, steps, sweeping
from skerry_store.work.leases import Lease
from skerry_store.work.slices import Committed, Slice
from skerry_worker.built_in import BuiltInSlicer
from skerry_worker.evaluating import Evaluating, step_after
from skerry_worker.leaseholder import Leaseholder
from skerry_worker.loading import load
from skerry_worker.paid import PaidSlicer, complete_front
from skerry_worker.worker import Worker

# A worker takes no message for this long after it has passed one on, so that another gets it.
_STAND_ASIDE_SECONDS = 0.05

_log = logging.getLogger(__name__)


def answer_message(worker: Worker) -> None:
    """Work. A message that this worker has no use for, and another may have, is passed on."""
    if worker.working.locked():  # it has found work without a message
        worker.publisher.publish(1)
    if work(worker) or worker.stopping:
        return
    with suppress(UnavailableError):
        if routing.waits_for_another(worker.database, worker.claimant):
            worker.publisher.publish(1)
            time.sleep(_STAND_ASIDE_SECONDS)


def work(worker: Worker) -> bool:
    """Give each job in its turn about a slice of this worker's time. False if none had work."""
    with worker.working:
        return _take_turns(worker)


def _take_turns(worker: Worker) -> bool:
    worker.idle_since, ready, lease = None, 0, None
    try:
        while not worker.stopping and (
            first := worker.patiently(leases.claim, worker.claimant, lease)
        ):
            ready, lease = take_turn(worker, first)
            worker.meter.begin_turn(None)
    except UnavailableError as outage:
        _log.error("stopping without handing the work back: %s", outage)
    finally:
        worker.meter.begin_turn(None)
        worker.lease, worker.idle_since = None, time.monotonic()
    if worker.stopping:
        worker.publisher.publish(ready)
    return lease is not None


def take_turn(worker: Worker, lease: Lease) -> tuple[int, Lease]:
    """Returns how many work rows the turn's last commit made ready, and its last lease."""
    worker.adopt_process()
    turn_ends = None
    while True:
        # A run is claimed early only if no other job waits, so it may begin a new turn.
        if turn_ends is None or lease.awaits_until:
            turn_ends = time.monotonic() + worker.claimant.slice_seconds
            worker.meter.begin_turn(lease.owner)
        worker.lease = lease
        holder = Leaseholder(worker, lease, turn_ends)
        try:
            committed = _work_or_fail(holder)
        except (LeaseLostError, NotFoundError):
            worker.lease = None
            _log.warning("lease lost", extra={"job": lease.job_id, "run": lease.run})
            worker.patiently(leases.forgive, lease)
            return 0, lease
        # Without a lease this worker claims next, so one row needs no message.
        worker.publisher.publish(committed.ready - (committed.lease is None))
        if committed.lease is None:
            return committed.ready, lease
        lease = committed.lease


def _work_or_fail(holder: Leaseholder) -> Committed:
    lease = holder.lease
    where = {"job": lease.job_id, "run": lease.run}
    try:
        with hosted_by(holder.worker.algorithms, lambda: holder.dismissed):
            return _work(holder)
    except AbandonedError:
        return holder.end(Slice(), steps.Release())
    except ObjectiveError as error:
        return holder.end(Slice(), steps.Fail(error.message, error.traceback, error.x))
    except (LeaseLostError, NotFoundError, UnavailableError):
        raise
    except UnreadableCheckpointError as error:
        _log.warning("going on without the checkpoint: %s", error, extra=where)
        holder.worker.patiently(resuming.drop_checkpoint, holder.lease)
        holder.worker.lease = None
        return Committed(None, 1, Status.RUNNING)
    except Exception as error:
        _log.exception("the slice raised an error", extra=where)
        message = f"run {lease.run} met an error: {type(error).__name__}: {error}"
        return holder.end(Slice(), steps.Fail(message, traceback.format_exc()))


def _work(holder: Leaseholder) -> Committed:
    worker = holder.worker
    spec, problem = worker.patiently(worker.memory.job, holder.lease.job_id)
    if holder.lease.kind == Kind.EVALUATOR:
        return _evaluate_share(holder, Evaluating(holder, spec, problem.outline))
    if loaded := worker.memory.take(holder.lease) or load(holder, spec, problem):
        kind = PaidSlicer if problem.outline.paid else BuiltInSlicer
        return kind(holder, spec, loaded).compute_and_commit()
    evaluators = holder.capacity().alive if holder.lease.objective else 0
    committed = holder.end(Slice(), steps.Offer([], evaluators))
    complete_front(holder, under_way=True)
    return committed


def _evaluate_share(holder: Leaseholder, evaluating: Evaluating) -> Committed:
    worker, lease, step = holder.worker, holder.lease, None
    try:
        if lease.candidates and not holder.interrupted and evaluating.load():
            # A portion is sized by an estimate, and should not be cut short for a small error.
            holder.slice_ends = time.monotonic() + 2 * worker.claimant.slice_seconds
            evaluating.evaluate(worker.patiently(points.read_whole, lease.job, lease.candidates))
    except ObjectiveError as error:
        step = step_after(error, holder)
    committed = evaluating.finish(step)
    if committed.lease is None and holder.out_of_time:
        worker.patiently(sweeping.sweep, expire=False)  # wakes the run, to end it
    return committed
