"""A job on a service, as the client sees it."""

import math
import os
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

from skerry._errors import JobFailedError
from skerry._failures import with_failures
from skerry._inputs import Document, spec_document

if TYPE_CHECKING:
    from skerry._connection import Connection

DEFAULT_LEASE_SECONDS = 20.0
ENDED = frozenset({"succeeded", "failed", "cancelled"})

_ROWS_IN_A_PAGE = 10_000
_LONGEST_WAIT_SECONDS = 30.0
_SHORTEST_TURN_SECONDS = 0.25


class Job:
    """Get one from `Client.submit`, `Client.job` or `Client.jobs`.

    `state` is the job as the service last described it. `refresh`, `wait`, `watch`, `cancel`,
    `pause` and `resume` bring it up to date.
    """

    def __init__(self, connection: "Connection", state: Document) -> None:
        self._connection = connection
        self._path = f"/v1/jobs/{state['id']}"
        self.id: str = state["id"]
        self.state = state

    @property
    def status(self) -> str:
        return str(self.state["status"])

    @property
    def spec(self) -> Document:
        """The spec with every default and the seed filled in. Submitting it repeats the job."""
        spec: Document = self.state["spec"]
        return spec

    def refresh(self) -> Self:
        self.state = self._connection.get(self._path)
        return self

    def wait(self, timeout: float | None = None) -> Self:
        """Return once the job has succeeded or been cancelled.

        Raises JobFailedError if it fails, and TimeoutError after `timeout` seconds.
        """
        for _ in self.watch(_LONGEST_WAIT_SECONDS, timeout):
            pass
        if self.status == "failed":
            error = self.state["error"]
            message = f"Job {self.id} failed: {error['message']}"
            if not error.get("traceback"):
                message = with_failures(message, self.state.get("failures"))
            raise JobFailedError(message, error.get("traceback"), error.get("x"))
        return self

    def watch(self, every: float = 1.0, timeout: float | None = None) -> Iterator[Document]:
        """Yield the job's state every so many seconds, and a last time as soon as it ends."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while True:
            asked_at = time.monotonic()
            hold = max(0.0, min(every, deadline - asked_at))
            # A spec never changes and may hold megabytes, so it is not fetched again.
            news = self._connection.get(self._path, wait=round(hold, 3), brief="true")
            self.state = {**news, "spec": self.spec}
            yield self.state
            if self.status in ENDED:
                return
            if time.monotonic() >= deadline:
                raise TimeoutError(f"Job {self.id} is still {self.status} after {timeout} s.")
            # A busy service answers early, and is not helped by being asked again at once.
            time.sleep(max(0.0, asked_at + min(hold, _SHORTEST_TURN_SECONDS) - time.monotonic()))

    def result(self, *, brief: bool = False) -> Document:
        """`best`, `runs` and `summary`: final once the job has ended, else as far as it got.

        `brief` leaves out the points of all runs but the best.
        """
        return self._get("result", brief="true" if brief else None)

    def generations(
        self,
        *,
        run: int | None = None,
        island: int | None = None,
        first: int | None = None,
        last: int | None = None,
        points: int | None = None,
    ) -> list[Document]:
        """The statistics of the generations `first` to `last`, thinned to `points` an island."""
        filters = {"run": run, "island": island, "from": first, "to": last, "points": points}
        return [*chain.from_iterable(self._pages("generations", **filters))]

    def evaluations(self, *, timing: bool = False) -> list[Document]:
        """Every evaluation of a `python` or `external` job, in the order proposed.

        `timing` adds `started_at`, `seconds`, `worker`, `objective` and `by`.
        """
        return [*chain.from_iterable(self._pages("evaluations", timing="true" if timing else None))]

    def convergence(self, *, points: int | None = None) -> list[Document]:
        """The mean, median and quartiles over the runs of the best so far, by evaluations."""
        return list(self._get("convergence", points=points)["items"])

    def population(
        self, *, run: int = 0, island: int = 0, generation: int | None = None
    ) -> Document:
        """An island's latest individuals, or the kept ones nearest to `generation`."""
        return self._get("population", run=run, island=island, generation=generation)

    def predict(self, points: Iterable[Any]) -> list[Document]:
        """For each `x`, the `value` that a model expects, and its `standard_error`."""
        body = spec_document({"points": [points] if isinstance(points, dict) else [*points]})
        return list(self._connection.post(f"{self._path}/predict", body)["items"])

    def evaluate(
        self, function: Callable[[Any], object], *, lease_seconds: float = DEFAULT_LEASE_SECONDS
    ) -> Document:
        """Serve an `external` job with `function(x)` until it ends, and return its result.

        Any number of processes may do so at once. An exception in `function` reaches the caller,
        and leaves the job waiting for another evaluator. If this process dies, its candidates are
        offered again after `lease_seconds`.
        """
        from skerry._evaluator import RemoteJob
        from skerry_engine.evaluation.callers.direct import Direct

        remote = RemoteJob(self._connection, self.state, lease_seconds)
        remote.serve(Direct.of_external(function, remote.outline))
        return self.wait().result()

    def cancel(self) -> Self:
        return self._command("cancel")

    def pause(self) -> Self:
        return self._command("pause")

    def resume(self, *, same_objective: bool = False) -> Self:
        """Continue a paused job, or a failed one, from its checkpoint.

        `same_objective` says that a changed objective still means the same, so no control is made.
        """
        return self._command("resume", {"same_objective": bool(same_objective)})

    def extend(
        self,
        evaluations: int,
        *,
        same_objective: bool = False,
        variables: list[Document] | None = None,
        earlier: Document | None = None,
    ) -> "Job":
        """A new job that goes on from this ended one, with so many more evaluations a run.

        `variables` replace those of their names, or are new. `earlier` has what a new one was.
        """
        given = {"evaluations": evaluations, "variables": variables, "earlier": earlier}
        # They may hold NumPy's numbers.
        body = spec_document({key: part for key, part in given.items() if part is not None})
        body["same_objective"] = bool(same_objective)
        return start_job(self._connection, f"{self._path}/extend", body)

    def delete(self) -> None:
        self._connection.request("DELETE", self._path)

    def __repr__(self) -> str:
        return f"<Job {self.id} {self.status}>"

    def _command(self, name: str, body: Document | None = None) -> Self:
        self.state = self._connection.post(f"{self._path}/{name}", body)
        return self

    def _get(self, part: str, **query: object) -> Document:
        answer: Document = self._connection.get(f"{self._path}/{part}", **query)
        return answer

    def _pages(self, part: str, **query: object) -> Iterator[list[Document]]:
        pages = self._connection.pages(f"{self._path}/{part}", _ROWS_IN_A_PAGE, None, **query)
        return (page["items"] for page in pages)


def start_job(connection: "Connection", path: str, body: Document, key: str | None = None) -> Job:
    """Submit under an idempotency key, so that a retry makes no second job."""
    headers = {"Idempotency-Key": key or os.urandom(16).hex()}
    job = Job(connection, connection.post(path, body, headers=headers))
    for warning in job.state.get("warnings", ()):
        warnings.warn(warning, stacklevel=3)
    return job
