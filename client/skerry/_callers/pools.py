"""What `workers` stands for: processes of our own, or the user's executor.

Only here is anything pickled: the user's own function, for their own workers.
"""

import os
import platform
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from copy import copy
from functools import cached_property, partial
from numbers import Integral
from typing import Any, TypeAlias

import cloudpickle

from skerry._callers.processes import Process, ProcessDiedError
from skerry._errors import JobFailedError, SpecError
from skerry_engine.evaluation.callers.caller import Caller, Replies
from skerry_engine.evaluation.callers.direct import Direct
from skerry_engine.evaluation.fingerprint import Fingerprint
from skerry_engine.evaluation.record import Candidate, as_candidate, as_record
from skerry_engine.problems.functions.errors import Cause, Fault, describe_exception

Workers: TypeAlias = int | Executor | None

_MOST_WORKERS = 1000


def usable_cores() -> int:
    """The number of cores, within the limits of a container or a batch system."""
    import loky

    return int(loky.cpu_count())


def checked_workers(workers: object) -> Workers:
    """None where this process is to do the work. -1 means a process for each core, as in SciPy."""
    if workers is None or isinstance(workers, Executor):
        return workers
    if isinstance(workers, Integral) and not isinstance(workers, bool):
        count = usable_cores() if int(workers) == -1 else int(workers)
        if 1 <= count <= _MOST_WORKERS:
            return count if count > 1 else None
    hint = " Pass a Dask client as client.get_executor()." * hasattr(workers, "get_executor")
    raise SpecError(
        f"workers must be a number from 1 to {_MOST_WORKERS:,}, -1 for every core, or a "
        f"concurrent.futures.Executor, not {workers!r:.60}.{hint}"
    )


def size_of(workers: Workers) -> int | None:
    """Executors have no public size. This reads those of the standard library and of Dask."""
    if not isinstance(workers, Executor):
        return workers or 1
    if hasattr(client := getattr(workers, "_client", None), "nthreads"):
        return sum(client.nthreads().values()) or None  # type: ignore[union-attr]
    return getattr(workers, "_max_workers", None)


class Pool:
    """Calls one task on the user's executor, or on processes of our own.

    Each process has its own pipe and waiting thread, so its death fails only the call that it had.
    """

    def __init__(self, workers: int | Executor, task: Callable[..., Any]) -> None:
        self.size = size_of(workers) or usable_cores()
        self._workers, self._task = workers, _Travelling(task)
        count = 0 if isinstance(workers, Executor) else workers
        self._processes = [Process(self._task.pickled) for _ in range(count)]
        self._idle, self._threads = [*self._processes], ThreadPoolExecutor(self.size, "skerry")

    def submit(self, *arguments: object) -> Future[Any]:
        if isinstance(self._workers, Executor):
            # The random bytes keep Dask from merging calls with equal arguments.
            return self._workers.submit(self._task, os.urandom(8), *arguments)
        return self._threads.submit(self._call, arguments)

    def close(self) -> None:
        """End our own processes. The user's executor is left open."""
        for process in self._processes:
            process.close()
        self._threads.shutdown()

    def _call(self, arguments: tuple[object, ...]) -> object:
        process = self._idle.pop()
        try:
            return process(*arguments)
        finally:
            self._idle.append(process)


class _Travelling:
    """Lets lambdas and closures pass through an executor that uses the standard pickle."""

    def __init__(self, task: Callable[..., Any] | bytes) -> None:
        self._task = cloudpickle.loads(task) if isinstance(task, bytes) else task

    def __call__(self, nonce: bytes, *arguments: object) -> Any:
        return self._task(*arguments)

    @cached_property
    def pickled(self) -> bytes:
        try:
            return bytes(cloudpickle.dumps(self._task))
        except Exception as error:
            raise SpecError(
                f"The function cannot be sent to other processes: {error}. Create that object "
                "inside the function, or give a ThreadPoolExecutor as workers."
            ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Travelling, (self.pickled,)


class OnPool(Caller):
    """A function on a pool. If the pool's size is only a guess, `slots` may be more than that."""

    def __init__(self, direct: Direct, workers: int | Executor, slots: int | None) -> None:
        self.name, self.batch, self.tolerant = direct.name, direct.batch, direct.tolerant
        self._direct, self._pool = direct, Pool(workers, partial(_call, direct, _this_process()))
        self.slots = size_of(workers) or slots or self._pool.size

    @property
    def workers(self) -> int:
        return self._pool.size

    def fingerprint(self, slot: int) -> Fingerprint:
        return self._direct.fingerprint(slot)

    def solution(self, candidate: Candidate) -> Any:
        return self._direct.solution(candidate)

    def submit(self, slot: int, candidates: Sequence[Candidate]) -> Future[Any]:
        # Plain tuples pickle several times faster than named ones.
        return self._pool.submit([*map(tuple, candidates)])

    def replies(self, future: Future[Any]) -> Replies:
        try:
            rows, fault, seconds = future.result()
        except ProcessDiedError as error:
            return Replies([], Fault(Cause.DIED, f"its process {error.ending}", shared=True), 0.0)
        return Replies([*map(as_record, rows)], fault, seconds)

    def refresh(self) -> None:
        self._direct.refresh()

    def close(self) -> None:
        self._pool.close()


def _call(direct: Direct, home: str, candidates: Sequence[tuple[Any, ...]]) -> object:
    records, fault, seconds = direct.call([*map(as_candidate, candidates)])
    if fault and fault.exception and home != _this_process():
        fault = fault._replace(exception=_fit_for_travel(fault.exception))
    return [*map(tuple, records)], fault, seconds


def _this_process() -> str:
    return f"{platform.node()}:{os.getpid()}"


def _fit_for_travel(error: BaseException) -> BaseException:
    """Keep the traceback as a note, and replace an exception that pickle could not rebuild."""
    try:
        cloudpickle.dumps(copy(error))
    except Exception:
        return JobFailedError(*describe_exception(error))
    error.add_note("In the worker:\n" + "".join(traceback.format_tb(error.__traceback__)[1:]))
    return error
