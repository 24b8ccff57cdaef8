"""What a worker remembers between slices, to save loading it again."""

from dataclasses import dataclass
from functools import lru_cache

from skerry_engine.problems.problem import Problem, build_problem
from skerry_engine.runtime.run import Run
from skerry_engine.spec import JobSpec
from skerry_store.admin import datasets
from skerry_store.db.database import Database
from skerry_store.evaluations import known
from skerry_store.queries import job_views
from skerry_store.work.leases import Lease


@dataclass
class Loaded:
    """A run or shard, as its last checkpoint has it."""

    run: Run
    first_index: int
    checkpoint_size: int


class Memory:
    def __init__(self) -> None:
        self.job = lru_cache(maxsize=2)(_load_job)
        self.known = lru_cache(maxsize=1)(known.load)
        self.job_of_run: int | None = None
        """The job of the run that was kept last."""
        self._last: dict[tuple[int, int], Loaded] = {}

    def keep(self, committed: Lease, loaded: Loaded) -> None:
        self.job_of_run = committed.job
        # The commit moved the token by one, and the next claim will by another.
        self._last = {(committed.work, committed.token + 2): loaded}

    def take(self, lease: Lease) -> Loaded | None:
        """The run as this worker left it, if nobody else has claimed it since."""
        return self._last.pop((lease.work, lease.token), None)

    def clear(self) -> None:
        self.job.cache_clear()
        self.known.cache_clear()
        self._last = {}


def _load_job(database: Database, job_id: str) -> tuple[JobSpec, Problem]:
    spec = job_views.spec(database, job_id)
    return spec, build_problem(spec.problem, datasets.of_problem(database, spec.problem))
