"""A job whose objective is built in: here, or with its runs and islands spread over a pool.

As in the service, a worker gets a checkpoint, computes a slice, and returns a checkpoint.
"""

import math
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing
from functools import cached_property
from time import monotonic, thread_time

from skerry._callers.pools import Pool, Workers, usable_cores
from skerry._driver.driven_run import DrivenRun
from skerry._driver.search import Search
from skerry_engine.evaluation.evaluator import TICK_SECONDS
from skerry_engine.problems.datasets import Dataset
from skerry_engine.problems.problem import Problem, build_problem
from skerry_engine.runtime.run import Run
from skerry_engine.spec.job import JobSpec

_SLICE_SECONDS = 0.5
# A slice, and an epoch that is split, must outlast this many loads of the checkpoint.
_LOADS_IN_A_SLICE = 30
_LOADS_IN_AN_EPOCH = 10
_SHORTEST_SPLIT_EPOCH_SECONDS = 0.02
# A new process takes a second or two to load the kernels.
_WORTH_A_POOL_SECONDS = 4.0
_TIMING_SECONDS = 0.3


def compute(search: Search, dataset: Dataset | None, workers: Workers, uses_cores: bool) -> None:
    """With `uses_cores` and no `workers`, begin here, and take all cores if the job is long."""
    job, slicer = search.job, _Slicer(search.job, dataset)
    # A callback wants every round, and a user's algorithm may exist in this process alone.
    movable = search.callback is None and job.algorithm.type != "python"
    most = search.independent_parts if movable else 1
    if most > 1 and workers is not None:
        useful = workers if isinstance(workers, Executor) else min(workers, most)
        with closing(Pool(useful, slicer)) as pool:
            _spread(search, pool)
    elif most > 1 and uses_cores and _is_long(search) and (count := min(most, usable_cores())) > 1:
        with closing(Pool(count, slicer)) as pool:
            # This process goes on until one of the others has loaded its kernels.
            sample = Run(job, search.problem, 0).save()
            warming = [pool.submit(sample, TICK_SECONDS) for _ in range(count)]
            while not search.done and not any(future.done() for future in warming):
                _step_here(search)
            _spread(search, pool)
    while not search.done:
        _step_here(search)


class _Slicer:
    """A worker's task. It returns a checkpoint, and the processor time of one evaluation."""

    def __init__(self, job: JobSpec, dataset: Dataset | None) -> None:
        self._job, self._dataset = job, dataset

    @cached_property
    def _problem(self) -> Problem:
        return build_problem(self._job.problem, self._dataset)

    def __call__(self, checkpoint: bytes, seconds: float) -> tuple[bytes, float]:
        run = Run.load(self._job, self._problem, checkpoint)
        before, began, busy = run.evaluations, monotonic(), thread_time()
        while not run.at_barrier:
            run.advance(min(TICK_SECONDS, began + seconds - monotonic()))
            run.drain()
            if monotonic() >= began + seconds:
                break
        return run.save(), (thread_time() - busy) / max(run.evaluations - before, 1)


def _step_here(search: Search) -> None:
    search.current().advance(TICK_SECONDS)
    search.tick()


def _is_long(search: Search) -> bool:
    """Compute here until the job ends, or its pace shows that the rest is worth a pool."""
    _step_here(search)  # not timed, as it loads the kernels
    while not search.done:
        began, before = monotonic(), search.progress()[1]
        while not search.done and monotonic() < began + _TIMING_SECONDS:
            _step_here(search)
        seconds, part = monotonic() - began, search.progress()[1]
        if seconds * (1 - part) > _WORTH_A_POOL_SECONDS * (part - before):
            return True
    return False


def _spread(search: Search, pool: Pool) -> None:
    # Costs are in processor time, which a busy machine distorts less than the clock.
    evaluation_seconds = load_seconds = 0.0
    epoch_evaluations = 0
    lent: dict[DrivenRun, list[Future[tuple[bytes, float]]]] = {}
    try:
        while not search.done:
            while len(search.live) < pool.size and search.waiting_runs:
                search.begin_run()
            lent = {owner: lent[owner] for owner in search.live.values() if owner in lent}
            for owner in [owner for owner in search.live.values() if owner not in lent]:
                epoch_evaluations = max(epoch_evaluations, owner.run.epoch_evaluations)
                least = _SHORTEST_SPLIT_EPOCH_SECONDS + _LOADS_IN_AN_EPOCH * load_seconds
                shards = min(math.ceil(pool.size / len(search.live)), owner.run.most_shards)
                splits = shards > 1 and epoch_evaluations * evaluation_seconds > least
                parts = owner.run.split(shards) if splits else [owner.run.save()]
                seconds = max(_SLICE_SECONDS, _LOADS_IN_A_SLICE * load_seconds)
                # A run must be back before its time is up, or the slice is lost.
                seconds = min(seconds, owner.seconds_left / 2)
                lent[owner] = [pool.submit(part, seconds) for part in parts]
            unfinished = [one for futures in lent.values() for one in futures if not one.done()]
            if not any(all(one.done() for one in futures) for futures in lent.values()):
                wait(unfinished, TICK_SECONDS, FIRST_COMPLETED)
            for owner in [owner for owner in lent if all(one.done() for one in lent[owner])]:
                slices = [future.result() for future in lent.pop(owner)]
                parts, evaluation_seconds = [part for part, _ in slices], slices[0][1]
                whole, returned = (owner.run.save(), parts) if len(parts) > 1 else (parts[0], [])
                began = thread_time()
                owner.run = Run.load(search.job, owner.run.problem, whole, returned)
                load_seconds = thread_time() - began
            search.tick()
    finally:
        for futures in lent.values():
            for future in futures:
                future.cancel()
