"""The arguments and options that several commands share."""

import math
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skerry._cli import terminal
from skerry._errors import SkerryError
from skerry._inputs import Document, spec_document
from skerry._spec_files import parse_spec_file

if TYPE_CHECKING:
    from skerry._client import Client

_COMPLETIONS = 50
_OUTAGE_REMARK_SECONDS = 30


def connect(url: str | None) -> "Client":
    from skerry._client import Client

    client = Client(url)
    reported_at = -math.inf

    def report(failure: SkerryError) -> None:
        nonlocal reported_at
        if time.monotonic() - reported_at > _OUTAGE_REMARK_SECONDS:
            reported_at = time.monotonic()
            terminal.remark(f"{failure} Trying again.")

    client._connection.on_outage = report
    return client


def read_spec(file: str) -> Document:
    return spec_document(
        parse_spec_file(sys.stdin.buffer.read(), "standard input") if file == "-" else file
    )


def _job_ids(ctx: typer.Context, incomplete: str) -> list[str]:
    from skerry._client import Client

    try:
        jobs = Client(ctx.params.get("url"), timeout=1, retry_seconds=0).jobs(limit=_COMPLETIONS)
        return [job.id for job in jobs if job.id.startswith(incomplete)]
    except SkerryError:
        return []


_JOB_HELP = "A job's id, or as much of its start as is unique."

JobId = Annotated[str, typer.Argument(metavar="JOB", help=_JOB_HELP, autocompletion=_job_ids)]
JobIds = Annotated[
    list[str], typer.Argument(metavar="JOB", help=_JOB_HELP, autocompletion=_job_ids)
]
SpecFile = Annotated[
    str, typer.Argument(metavar="FILE", help="A spec in JSON, YAML or TOML; - for standard input.")
]
DataFile = Annotated[
    str | None,
    typer.Option("--data", metavar="FILE", help="The problem's CSV, TSV, xlsx or TSPLIB file."),
]
Url = Annotated[
    str | None,
    typer.Option(
        "--url", metavar="URL", help="The service; by default SKERRY_URL, or this machine's."
    ),
]
Home = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The folder of the database; by default SKERRY_HOME."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, as the API gives it.")]
