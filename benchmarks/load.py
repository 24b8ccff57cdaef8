"""Many clients and watchers at once against `skerry up`. Exits with 1 if anything goes wrong."""

import argparse
import queue
import statistics
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import httpx

from benchmarks.measuring import print_table
from tests.support.databases import BACKENDS, Postgres
from tests.support.stack import ENDED, Stack

SMALL_JOB = {
    "problem": {"type": "benchmark", "name": "sphere", "dimension": 5},
    "algorithm": {"type": "ga", "population": 20},
    "stop": {"evaluations": 1000},
}
LONGEST_SECONDS = 900


class Load:
    """Clients submit their share of the jobs and read the results; a watcher follows each job."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._deadline = time.monotonic() + LONGEST_SECONDS
        self._unwatched: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self.answers: list[int] = []
        self.endings: list[str] = []
        self.submit_seconds: list[float] = []
        self.watched_to_the_end: list[str] = []

    def run(self, jobs: int, clients: int, watchers: int) -> None:
        with ThreadPoolExecutor(clients + watchers) as threads:
            watching = [threads.submit(self._watcher) for _ in range(watchers)]
            shares = [range(client, jobs, clients) for client in range(clients)]
            try:
                list(threads.map(self._client, shares))
            finally:
                for _ in watching:
                    self._unwatched.put(None)
            for watcher in watching:
                watcher.result()

    def _connect(self) -> httpx.Client:
        hooks = {"response": [self._count]}
        # No TLS is spoken, and loading the certificates would cost each thread 20 ms.
        return httpx.Client(
            base_url=self._url, timeout=120, trust_env=False, event_hooks=hooks, verify=False
        )

    def _count(self, response: httpx.Response) -> None:
        self.answers.append(response.status_code)
        if time.monotonic() > self._deadline:
            raise TimeoutError(f"the jobs did not end within {LONGEST_SECONDS} s")

    def _client(self, seeds: range) -> None:
        with self._connect() as http:
            submitted = [self._submit(http, seed) for seed in seeds]
            for job_id in filter(None, submitted):
                self.endings.append(self._ending(http, job_id))
                http.get(f"/v1/jobs/{job_id}/result")

    def _submit(self, http: httpx.Client, seed: int) -> str | None:
        began = time.perf_counter()
        response = http.post("/v1/jobs", json={**SMALL_JOB, "seed": seed})
        self.submit_seconds.append(time.perf_counter() - began)
        if response.status_code != 201:
            return None
        job_id: str = response.json()["id"]
        self._unwatched.put(job_id)
        return job_id

    def _ending(self, http: httpx.Client, job_id: str) -> str:
        while True:
            response = http.get(f"/v1/jobs/{job_id}", params={"wait": 30})
            if not response.is_success:
                return "unreadable"
            if (status := response.json()["status"]) in ENDED:
                return status

    def _watcher(self) -> None:
        with self._connect() as http:
            while job_id := self._unwatched.get():
                while not self._sees_the_end(http, job_id):
                    time.sleep(0.5)
                self.watched_to_the_end.append(job_id)

    def _sees_the_end(self, http: httpx.Client, job_id: str) -> bool:
        with http.stream("GET", f"/v1/jobs/{job_id}/events") as stream:
            return "event: end" in list(stream.iter_lines())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2000)
    parser.add_argument("--clients", type=int, default=32)
    parser.add_argument("--watchers", type=int, default=100)
    parser.add_argument("--database", choices=BACKENDS, default="sqlite")
    options = parser.parse_args()

    with (
        tempfile.TemporaryDirectory() as directory,
        Postgres(durable=True) if options.database == "postgresql" else nullcontext() as postgres,
        Stack(Path(directory), postgres.create_database() if postgres else None) as stack,
    ):
        load = Load(stack.up(workers=2).url)
        began = time.perf_counter()
        load.run(options.jobs, options.clients, options.watchers)
        seconds = time.perf_counter() - began
        locked = stack.supervisor.log().count("database is locked")

    succeeded = Counter(load.endings)["succeeded"]
    refused = sum(status >= 500 for status in load.answers)
    percentiles = statistics.quantiles(load.submit_seconds, n=100)
    rows = {
        "Jobs that succeeded": f"{succeeded:,} of {options.jobs:,}",
        "Jobs watched to their end": f"{len(load.watched_to_the_end):,}",
        "Requests": f"{len(load.answers):,}",
        "5xx answers": refused,
        '"database is locked" in the log': locked,
        "Time to submit, median": f"{percentiles[49] * 1000:.0f} ms",
        "Time to submit, 99th percentile": f"{percentiles[98] * 1000:.0f} ms",
        "Jobs a second": f"{options.jobs / seconds:.0f}",
    }
    crowd = f"{options.clients} clients, {options.watchers} watchers"
    print_table([crowd, options.database], rows.items())
    return int(bool(refused or locked or succeeded != options.jobs))


if __name__ == "__main__":
    sys.exit(main())
