"""`make chaos`: hundreds of faults against real processes, on SQLite and on PostgreSQL.

Exits with 1, and keeps the logs, if any job is lost or differs from an undisturbed one.
"""

import argparse
import shutil
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path

from benchmarks.measuring import print_table
from tests.support.chaos import HASTY, Chaos, Report, draw_schedule
from tests.support.databases import BACKENDS, Postgres
from tests.support.stack import Stack


def disturb(backend: str, seed: int, faults: int, directory: Path) -> Report:
    with Postgres() if backend == "postgresql" else nullcontext() as postgres:
        database_url = postgres.create_database() if postgres else None
        schedule = draw_schedule(seed, faults, postgres=postgres is not None)
        with Stack(directory / backend, database_url, env=HASTY) as stack:
            return Chaos(stack, postgres, seed).run(schedule)


def print_reports(reports: dict[str, Report]) -> None:
    kinds = sorted({kind for report in reports.values() for kind in report.faults})
    columns = [
        {
            **{kind.replace("_", " "): report.faults[kind] for kind in kinds},
            "**Faults**": report.faults.total(),
            "**Leases that expired**": report.expired_leases,
            "**Jobs**": report.jobs,
            "**Generation rows compared**": report.rows,
            "**Lost or different**": len(report.complaints),
        }
        for report in reports.values()
    ]
    rows = ([name, *(f"{column[name]:,}" for column in columns)] for name in columns[0])
    print_table(["", *reports], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, default=100, help="on each database")
    parser.add_argument("--database", choices=BACKENDS, help="only this one")
    options = parser.parse_args()

    directory = Path(tempfile.mkdtemp(prefix="skerry-chaos-"))
    reports = {}
    for backend in [options.database] if options.database else BACKENDS:
        print(f"{options.faults} faults on {backend}, with logs in {directory}", flush=True)
        reports[backend] = disturb(backend, options.seed, options.faults, directory)
        for complaint in reports[backend].complaints:
            print(complaint, flush=True)
    print_reports(reports)
    if any(report.complaints for report in reports.values()):
        return 1
    shutil.rmtree(directory)
    return 0


if __name__ == "__main__":
    sys.exit(main())
