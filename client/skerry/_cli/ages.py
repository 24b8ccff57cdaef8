"""Choosing ended jobs by their age, for `delete --older-than`."""

import re
import sys
import time
from datetime import datetime
from typing import Any

import click

from skerry._cli import terminal
from skerry._client import Client
from skerry._job import ENDED, Job

# There is no m, which is minutes to some and months to others.
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}


def seconds(age: str) -> float:
    parts = re.fullmatch(r"(\d+(?:\.\d+)?) ?([a-z]+)", age.strip().lower())
    if parts is None or parts[2] not in _SECONDS:
        raise click.BadParameter(
            f"give a number and one of the units {', '.join(_SECONDS)}, as in 30d."
        )
    return float(parts[1]) * _SECONDS[parts[2]]


def confirmed_jobs(client: Client, age: float, filters: dict[str, Any]) -> list[Job]:
    """The jobs that ended over `age` seconds ago, after asking if there is a terminal."""
    before = time.time() - age
    found = _ended(client, before, filters)
    count = f"{len(found):,} job{'' if len(found) == 1 else 's'}"
    if not found:
        terminal.remark("No job that matches ended so long ago.")
    elif sys.stdin.isatty():
        click.confirm(f"Delete {count} for good?", abort=True, err=True)
        # While the question stood, somebody may have resumed one that had failed.
        still = _ended(client, before, filters)
        found = {job_id: job for job_id, job in found.items() if job_id in still}
    else:
        terminal.remark(f"Deleting {count}.")
    return list(found.values())


def _ended(client: Client, before: float, filters: dict[str, Any]) -> dict[str, Job]:
    return {
        job.id: job
        for job in client._brief_jobs(**filters).values()
        if job.status in ENDED
        and datetime.fromisoformat(job.state["finished_at"]).timestamp() < before
    }
