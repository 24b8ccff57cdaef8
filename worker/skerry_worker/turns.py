"""The body of the Celery task: claim, compute, commit, for as long as any work is ready."""

import logging
import time
import traceback

from skerry_engine.objectives.errors import ObjectiveError
from skerry_engine.spec.problems.user import PythonSpec
from skerry_engine.state import UnreadableCheckpointError
from skerry_store import leases, recomputing, steps, sweeping
from skerry_store.errors import LeaseLostError, NotFoundError, UnavailableError
from skerry_store.leases import Lease
from skerry_store.slices import Committed, Slice
from skerry_store.tables import Kind, Status
from skerry_worker.advancing import advance
from skerry_worker.evaluating import Evaluating
from skerry_worker.tenure import Tenure
from skerry_worker.worker import Worker

_log = logging.getLogger(__name__)


def work(worker: Worker) -> None:
    """Give each job in its turn about a slice of this worker's time."""
    worker.idle_since, ready = None, 0
    try:
        while not worker.stopping and (lease := worker.patiently(leases.claim, worker.claimant)):
            ready = take_turn(worker, lease)
    except UnavailableError as outage:
        _log.error("stopping without handing the work back: %s", outage)
    finally:
        worker.lease, worker.idle_since = None, time.monotonic()
    if worker.stopping:
        worker.publisher.publish(ready)


def take_turn(worker: Worker, first: Lease) -> int:
    """Returns how many work rows the turn's last commit made ready."""
    turn_ends = time.monotonic() + worker.claimant.slice_seconds
    lease: Lease | None = first
    ready = 0
    while lease is not None:
        worker.lease = lease
        tenure = Tenure(worker, lease, turn_ends)
        try:
            committed = _work_or_fail(tenure)
        except (LeaseLostError, NotFoundError):
            worker.lease = None
            _log.warning("lease lost", extra={"job": lease.job_id, "run": lease.run})
            worker.patiently(leases.forgive, lease)
            return 0
        lease, ready = committed.lease, committed.ready
        # Without a lease this worker claims next, so one row needs no message.
        worker.publisher.publish(ready if lease else ready - 1)
    return ready


def _work_or_fail(tenure: Tenure) -> Committed:
    lease = tenure.lease
    where = {"job": lease.job_id, "run": lease.run}
    try:
        return _work(tenure)
    except (LeaseLostError, NotFoundError, UnavailableError):
        raise
    except UnreadableCheckpointError as error:
        _log.warning("recomputing the run: %s", error, extra=where)
        tenure.worker.patiently(recomputing.restart, tenure.lease)
        tenure.worker.lease = None
        return Committed(None, 1, Status.RUNNING)
    except Exception as error:
        _log.exception("the slice raised an error", extra=where)
        message = f"run {lease.run} met an error: {type(error).__name__}: {error}"
        return tenure.end(Slice(), steps.Fail(message, traceback.format_exc()))


def _work(tenure: Tenure) -> Committed:
    worker = tenure.worker
    spec, problem = worker.patiently(worker.memory.job, tenure.lease.job_id)
    if tenure.lease.kind != Kind.EVALUATOR:
        return advance(tenure, spec, problem)
    assert isinstance(spec.problem, PythonSpec)
    return _evaluate_share(tenure, Evaluating(tenure, spec.problem, problem.outline))


def _evaluate_share(tenure: Tenure, evaluating: Evaluating) -> Committed:
    step: steps.Step = steps.Release()
    try:
        if tenure.lease.candidates and not tenure.interrupted and evaluating.load():
            # A share is sized to one slice, and should not be cut short for a small error.
            tenure.slice_ends = time.monotonic() + 2 * tenure.worker.claimant.slice_seconds
            evaluating.evaluate(tenure.lease.candidates, {})
    except ObjectiveError as error:
        step = steps.Fail(error.message, error.traceback, error.x)
    committed = tenure.end(evaluating.drain(), step)
    if committed.lease is None and time.monotonic() >= tenure.lease.deadline:
        tenure.worker.patiently(sweeping.sweep, expire=False)  # wakes the run, to end it
    return committed
