"""Reads against a store with 10 million generation rows and one with a tenth, over HTTP.

Workers compute the rows, in one job of ten runs; each store also gets a small job for every 10,000
rows. Times are medians, taken in turns.
"""

import argparse
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmarks.measuring import interleaved, print_table
from tests.support.databases import BACKENDS, Postgres
from tests.support.stack import Stack

RUNS = 10
TINY_JOB = {
    "problem": {"type": "benchmark", "name": "rastrigin", "dimension": 3},
    "algorithm": {"type": "ga", "population": 4},
    "stop": {"generations": 1},
    "seed": 1,
}
READS = {
    "The first page of generations (1,000 rows)": "/v1/jobs/{job}/generations",
    "A page from the middle of the last run": "/v1/jobs/{job}/generations?run=9&from={middle}",
    "All runs thinned to 100 rows each": "/v1/jobs/{job}/generations?points=100",
    "The job list (100 jobs)": "/v1/jobs",
    "A convergence curve (200 places)": "/v1/jobs/{job}/convergence",
}


class Store:
    """A stack that holds this many rows."""

    def __init__(self, stack: Stack, rows: int) -> None:
        self.stack, self.rows = stack.cluster(workers=2), rows
        for _ in range(max(100, rows // 10_000)):
            stack.submit(TINY_JOB)
        long_job = TINY_JOB | {"runs": RUNS, "stop": {"generations": rows // RUNS - 1}}
        self.job = stack.wait(stack.submit(long_job), timeout=3600)["id"]

    def milliseconds(self, read: str) -> float:
        path = read.format(job=self.job, middle=self.rows // RUNS // 2)
        began = time.perf_counter()
        self.stack.http.get(path).raise_for_status()
        return 1000 * (time.perf_counter() - began)

    def stream(self, query: str = "") -> tuple[int, float]:
        """The rows in a CSV download, and the API's largest RSS in megabytes meanwhile."""
        api, lines, largest = self.stack.api.family()[-1], 0, 0
        path = f"/v1/jobs/{self.job}/generations?format=csv{query}"
        with self.stack.http.stream("GET", path) as response:
            for chunk in response.iter_bytes():
                lines += chunk.count(b"\n")
                largest = max(largest, api.memory_info().rss)
        return lines - 1, largest / 1e6


def report_reads(small: Store, large: Store, repeats: int) -> None:
    def row(name: str) -> list[str]:
        trials = [partial(store.milliseconds, READS[name]) for store in (small, large)]
        few, many = interleaved(repeats, trials)
        return [name, f"{few:.1f} ms", f"{many:.1f} ms", f"{many / few:.2f}", "2"]

    sizes = [f"{store.rows:,} rows" for store in (small, large)]
    print_table(["Read", *sizes, "Ratio", "Target"], map(row, READS))


def report_streaming(store: Store) -> None:
    short_rows, short = store.stream("&run=0&to=9999")
    began = time.perf_counter()
    rows, peak = store.stream()
    rate = rows / (time.perf_counter() - began)
    growth = peak / short - 1
    if rows != store.rows:
        raise SystemExit(f"The CSV has {rows:,} rows, not {store.rows:,}.")
    print_table(
        ["The API streaming CSV", f"{short_rows:,} rows", f"{rows:,} rows", "Growth", "Target"],
        [
            ["Largest RSS", f"{short:.0f} MB", f"{peak:.0f} MB", f"{growth:+.1%}", "+10%"],
            ["Rows a second", "", f"{rate:,.0f}", "", ""],
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000, help="a multiple of 100")
    parser.add_argument("--database", choices=BACKENDS, default="sqlite")
    parser.add_argument("--repeats", type=int, default=31)
    options = parser.parse_args()
    with ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        server = cleanup.enter_context(Postgres()) if options.database == "postgresql" else None

        def store(rows: int) -> Store:
            stack = Stack(folder / str(rows), server and server.create_database())
            return Store(cleanup.enter_context(stack), rows)

        small, large = store(options.rows // 10), store(options.rows)
        report_reads(small, large, options.repeats)
        print()
        report_streaming(large)


if __name__ == "__main__":
    main()
