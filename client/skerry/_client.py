"""The client of a Skerry service."""

import os
from collections.abc import Iterator
from datetime import datetime
from typing import Self
from urllib.parse import urlencode

from skerry._errors import NotFoundError, SpecError
from skerry._inputs import (
    DataSource,
    Document,
    SpecSource,
    attach_dataset,
    data_content,
    spec_document,
    take_sheet,
)
from skerry._job import Job, start_job

JOBS_IN_A_PAGE = 100

_BRIEF_JOBS_IN_A_PAGE = 1000
_MATCHES_SHOWN = 5


class Client:
    """Submits and finds jobs. Threads may share one.

    `url` and `token` default to `SKERRY_URL` and `SKERRY_TOKEN`. `timeout` is how long one answer
    may take. A request that meets an outage is repeated for up to `retry_seconds`.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        timeout: float = 30.0,
        retry_seconds: float = 30.0,
    ) -> None:
        # Imported here, so that commands without a service do not load urllib3.
        from skerry._connection import DEFAULT_URL, Connection

        self._connection = Connection(
            url or os.environ.get("SKERRY_URL") or DEFAULT_URL,
            token or os.environ.get("SKERRY_TOKEN"),
            timeout,
            retry_seconds,
        )

    @property
    def url(self) -> str:
        return self._connection.url

    def submit(
        self,
        spec: SpecSource,
        data: DataSource | None = None,
        *,
        idempotency_key: str | None = None,
    ) -> Job:
        """Start a job from a dict or a spec file.

        `data` is uploaded as the problem's dataset, or as `known` for a python or external one.
        Retries never make a second job. Give your own `idempotency_key` to extend that to
        another call, or another start of your program.
        """
        document = spec_document(spec)
        if data is not None:
            attach_dataset(document, self.upload(data, sheet=take_sheet(document)))
        return start_job(self._connection, "/v1/jobs", document, idempotency_key)

    def upload(self, data: DataSource, *, sheet: str | None = None) -> Document:
        """Store a dataset. The answer has its `id` and what the service read in it."""
        headers = {"Content-Type": "application/octet-stream"}
        dataset: Document = self._connection.post(
            "/v1/datasets" + ("" if sheet is None else f"?{urlencode({'sheet': sheet})}"),
            data_content(data),
            headers=headers,
        )
        return dataset

    def job(self, job_id: str) -> Job:
        """The job with this id, or the only one whose id starts so."""
        if not job_id.strip():
            raise SpecError("The job's id is empty.")
        page = self._connection.get("/v1/jobs", id_prefix=job_id.strip(), limit=_MATCHES_SHOWN)
        matches = page["items"]
        if not matches:
            raise NotFoundError(f"No job's id starts with {job_id!r}.", status=404)
        if len(matches) > 1:
            ids = ", ".join(match["id"] for match in matches) + (", ..." if page["next"] else "")
            raise SpecError(f"{job_id!r} is ambiguous: it starts the ids {ids}.")
        return Job(self._connection, matches[0])

    def jobs(
        self,
        *,
        status: str | None = None,
        tag: str | None = None,
        algorithm: str | None = None,
        problem: str | None = None,
        name: str | None = None,
        created_after: datetime | str | None = None,
        created_before: datetime | str | None = None,
        limit: int | None = None,
    ) -> Iterator[Job]:
        """The jobs that pass all the given filters, newest first."""
        pages = self._connection.pages(
            "/v1/jobs",
            JOBS_IN_A_PAGE,
            limit,
            status=status,
            tag=tag,
            algorithm=algorithm,
            problem=problem,
            name=name,
            created_after=_timestamp(created_after),
            created_before=_timestamp(created_before),
        )
        return (Job(self._connection, state) for page in pages for state in page["items"])

    def compare(self, *jobs: Job | str) -> Document:
        """Summaries of jobs on one problem, and a rank test for each pair of them."""
        ids = [(self.job(job) if isinstance(job, str) else job).id for job in jobs]
        comparison: Document = self._connection.get("/v1/comparison", jobs=",".join(ids))
        return comparison

    def workers(self) -> list[Document]:
        """The worker processes that are alive."""
        return list(self._connection.get("/v1/workers")["items"])

    def close(self) -> None:
        self._connection.close()

    def _brief_jobs(self, most: int | None = None, **filters: object) -> dict[str, Job]:
        """By id, newest first. Their specs lack the large parts."""
        query = {"brief": "true", **filters}
        pages = self._connection.pages("/v1/jobs", _BRIEF_JOBS_IN_A_PAGE, most, **query)
        return {one["id"]: Job(self._connection, one) for page in pages for one in page["items"]}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self.url!r})"


def _timestamp(moment: datetime | str | None) -> str | None:
    return moment.astimezone().isoformat() if isinstance(moment, datetime) else moment
