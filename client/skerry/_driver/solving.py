"""Taking a search to its end: the choice of a caller, progress, errors and Ctrl-C."""

import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager, suppress
from time import monotonic
from typing import TypeVar

from skerry._callers import pools
from skerry._callers.pools import OnPool, Workers
from skerry._driver import spreading
from skerry._driver.interrupts import Interrupts
from skerry._driver.plainly import plainly
from skerry._driver.search import Search
from skerry._failures import failing_the_job
from skerry._inputs import Document
from skerry_engine.core.failures import summary_of
from skerry_engine.evaluation.callers.caller import Blocking, Caller, Threaded
from skerry_engine.evaluation.callers.direct import Direct
from skerry_engine.evaluation.evaluator import TICK_SECONDS, Evaluator
from skerry_engine.evaluation.fingerprint import Watch
from skerry_engine.evaluation.ledger import Finding, id_of
from skerry_engine.problems.datasets import Dataset
from skerry_engine.problems.functions import registry
from skerry_engine.problems.functions.spec import PythonSpec

_Answer = TypeVar("_Answer")

_SHOWING_SHARE = 0.03
"""The largest share of the time that may go into showing the progress."""
_MOST_PORTIONS = 2000


def solve(
    search: Search,
    objective: Blocking | None,
    present: Callable[[Document], _Answer],
    *,
    dataset: Dataset | None = None,
    workers: Workers = None,
    progress: bool = False,
    uses_cores: bool = False,
    same_objective: bool = False,
) -> _Answer:
    """The result as `present` gives it. Any exception carries it as `result`.

    With `uses_cores` and no `workers`, runs and islands take the cores that they can use.
    """
    with Interrupts() as interrupts, _showing(search, progress) as show:

        def tick() -> None:
            interrupts.check()
            show("running")

        search.on_tick = tick
        if same_objective:
            search.note(Finding(same_objective=True))
        try:
            with failing_the_job():
                if search.problem.outline.paid:
                    _feed(search, objective, workers, interrupts, progress, uses_cores)
                else:
                    spreading.compute(search, dataset, workers, uses_cores)
            interrupts.check()
            result = search.result()
        except BaseException as error:
            with suppress(Exception):  # the engine may be what has failed
                search.interrupt()
                error.result = present(search.result(strict=False))  # type: ignore[attr-defined]
                show("stopped")
            raise
        show("succeeded")
    if (ledger := search.note(Finding())).controls:
        warnings.warn(ledger.report[0], stacklevel=1)
    return present(result)


def _feed(
    search: Search,
    objective: Blocking | None,
    workers: Workers,
    interrupts: Interrupts,
    progress: bool,
    uses_cores: bool,
) -> None:
    if objective is None and uses_cores and workers is None and search.independent_parts > 1:
        workers = min(search.independent_parts, pools.usable_cores())
    with closing(_caller(search, objective, workers)) as caller:
        fingerprint = caller.fingerprint(0)
        search.keeps |= caller.tolerant or bool(fingerprint.files)
        if isinstance(caller, Direct):
            # The engine's islands take turns, where a callback is to see them in step.
            in_step = search.callback and search.independent_parts > search.job.runs
            if not (search.keeps or progress or in_step or search.shape.steps):
                plainly(search, caller, interrupts)
            caller.call = interrupts.allowing(caller.call)  # type: ignore[assignment, method-assign]
        elif caller.slots == caller.workers:
            _warn_of_idle_workers(search, caller.slots)
        search.journal.try_afresh(id_of(Watch(fingerprint).parts))
        evaluator = Evaluator(caller, search.shape, search.problem.outline.noisy)
        evaluator.serve(search)
        if search.journal.lines:  # even if they have answered everything
            evaluator.vouch()


def _caller(search: Search, objective: Blocking | None, workers: Workers) -> Caller:
    """A registered function that this process holds, or must send away, is called directly."""
    job, modules = search.job, registry.modules_from_environment()
    if objective is None:
        assert isinstance(job.problem, PythonSpec)
        held = registry.registered_here(job.problem.name)
        if held is None and not isinstance(workers, Executor):
            # Imported here, since they need Unix.
            from skerry_engine.evaluation.callers.child import InChild
            from skerry_engine.problems.functions.supervision import Child

            return Threaded([InChild(job.problem, Child(modules)) for _ in range(workers or 1)])
        registered = held or registry.find_objective(job.problem.name, modules)
        objective = Direct.of(job.problem, registered)
    if not isinstance(objective, Direct):
        assert not isinstance(workers, Executor)
        return Threaded([objective] * (workers or 1))
    slots = _MOST_PORTIONS if job.schedule == "rounds" else getattr(job.algorithm, "batch", None)
    return objective if workers is None else OnPool(objective, workers, slots)


def _warn_of_idle_workers(search: Search, count: int) -> None:
    """Warn before the search begins, since its first round may take hours."""
    job, algorithm = search.job, search.job.algorithm
    key = "batch" if hasattr(algorithm, "batch") else "population"
    size = getattr(algorithm, key, None)
    if size is None or (job.schedule == "async" and key != "batch"):
        return
    width = size * search.independent_parts
    if width >= count:
        return
    advice = f'the algorithm {{"type": "{algorithm.type}", "{key}": {count}}}'
    if algorithm.asynchronous and job.schedule == "rounds" and job.islands is None:
        advice += ', or schedule="async"' if search.journal.plain else ', or "schedule": "async"'
    warnings.warn(
        f"{count - width} of the {count} workers will be idle, since this search offers {width} "
        f"candidate{'s' * (width > 1)} at a time. To use them all, give {advice}.",
        stacklevel=1,
    )


@contextmanager
def _showing(search: Search, wanted: bool) -> Iterator[Callable[[str], None]]:
    if not wanted:
        yield lambda status: None
        return
    from skerry._cli import progress, terminal
    from skerry_engine.jit.kernel import announcing

    due = 0.0

    def show(status: str) -> None:
        nonlocal due
        if (began := monotonic()) < due and status == "running":
            return
        display(progress.Snapshot(status, *search.progress(), summary_of(search.failures)))
        due = began + max(TICK_SECONDS, (monotonic() - began) / _SHOWING_SHARE)

    with progress.display(sys.stderr) as display, announcing(terminal.remark):
        show("running")
        yield show
