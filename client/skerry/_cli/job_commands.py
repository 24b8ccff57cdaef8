"""Commands that start, follow and control jobs on a service."""

from typing import Annotated

import typer

import skerry
from skerry._cli import terminal

commands = typer.Typer()


@commands.command()
def submit(
    file: str,
    wait: Annotated[bool, typer.Option("--wait")] = False,
    as_json: Annotated[bool, typer.Option("--json")] = False,
    data: str | None = None,
    url: str | None = None,
) -> None:
    """Start a job."""
    job = skerry.Client(url).submit(file, data)
    if wait:
        terminal.print_json(job.wait().result())
    elif as_json:
        terminal.print_json(job.state)
    else:
        print(job.id)


@commands.command()
def result(
    job: str, as_json: Annotated[bool, typer.Option("--json")] = False, url: str | None = None
) -> None:
    """Show a job's result."""
    terminal.print_json(skerry.Client(url).job(job).result())
