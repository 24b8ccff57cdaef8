"""The arguments and options that several commands share."""

import functools
import math
import os
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import click

from skerry._cli import completion, hints, terminal
from skerry._client import Client
from skerry._errors import SkerryError, UnreachableError
from skerry._inputs import Document, spec_document
from skerry._spec_files import parse_spec_file

_OUTAGE_REMARK_SECONDS = 30

job = click.argument("job_id", metavar="JOB", shell_complete=completion.job_ids)
jobs = click.argument(
    "job_ids", metavar="JOB...", nargs=-1, required=True, shell_complete=completion.job_ids
)
spec_file = click.argument("file", type=click.Path(allow_dash=True))
data = click.option(
    "--data",
    type=click.Path(),
    help="A CSV, TSV, xlsx or TSPLIB file: the problem's data, or known evaluations.",
)
sheet = click.option("--sheet", metavar="NAME", help="Which sheet of the workbook to read.")
wait = click.option("--wait", is_flag=True, help="Follow the job, then show its result.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print the answer as JSON.")
same_objective = click.option(
    "--same-objective",
    is_flag=True,
    help="Say that a changed objective still means the same, so that no control is made.",
)
home = click.option(
    "--home",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder of the database; by default SKERRY_HOME.",
)


def _add_objectives(context: click.Context, option: click.Parameter, given: Sequence[str]) -> None:
    """Add the modules to SKERRY_OBJECTIVES, which every process started from here inherits."""
    if not given or context.resilient_parsing:
        return
    modules = [os.environ.get("SKERRY_OBJECTIVES", "")]
    for name in given:
        if name.endswith(".py") or os.sep in name:
            if not (name.endswith(".py") and Path(name).is_file()):
                raise click.BadParameter(f"there is no Python file {name!r}.")
            name = str(Path(name).absolute())
            if "," in name:
                raise click.BadParameter(f"the path {name!r} must not hold a comma.")
        modules.append(name)
    os.environ["SKERRY_OBJECTIVES"] = ",".join(filter(None, modules))


objectives = click.option(
    "--objectives",
    multiple=True,
    metavar="FILE",
    type=click.Path(readable=False),
    expose_value=False,
    callback=_add_objectives,
    help="A .py file or a module with objectives, beside those of SKERRY_OBJECTIVES. Repeatable.",
)


def remote(command: Callable[..., None]) -> Callable[..., None]:
    """Add --url, and give the command a client as its first argument."""

    @functools.wraps(command)
    def with_client(url: str | None, **arguments: object) -> None:
        client = _connect(url)
        try:
            command(client, **arguments)
        except UnreachableError as error:
            error.message += hints.when_unreachable(error, client.url, from_option=bool(url))
            raise

    about = "The service; by default SKERRY_URL, or the one on this machine."
    return click.option("--url", metavar="URL", help=about)(with_client)


def read_spec(file: str, sheet: str | None = None) -> Document:
    spec = spec_document(
        parse_spec_file(sys.stdin.buffer.read(), "standard input") if file == "-" else file
    )
    if sheet is not None and isinstance(spec.get("problem"), dict):
        spec["problem"]["sheet"] = sheet
    return spec


def _connect(url: str | None) -> Client:
    client = Client(url)
    reported_at = -math.inf

    def report(failure: SkerryError) -> None:
        nonlocal reported_at
        if time.monotonic() - reported_at > _OUTAGE_REMARK_SECONDS:
            reported_at = time.monotonic()
            terminal.remark(f"{failure} Trying again.")

    client._connection.on_outage = report
    return client
