"""Commands that run the service, whole or part by part."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Annotated

import typer

from skerry._cli import terminal

commands = typer.Typer()

Host = Annotated[
    str, typer.Option(help="The address to listen on. Beyond loopback, tokens are on.")
]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")]


@contextmanager
def _supervisor() -> Iterator[ModuleType]:
    from skerry_service import supervisor

    try:
        yield supervisor
    except supervisor.StartError as error:
        terminal.error(str(error))
        raise typer.Exit(1) from None


@commands.command()
def up(
    host: Host = "127.0.0.1",
    port: Port = 8470,
    workers: Annotated[
        int | None, typer.Option(min=0, help="Worker processes. [default: one for each core]")
    ] = None,
    home: Annotated[
        Path | None, typer.Option(help="The folder for the database. [default: SKERRY_HOME]")
    ] = None,
) -> None:
    """Run a whole service on this machine, until Ctrl-C."""
    with _supervisor() as supervisor:
        supervisor.up(host=host, port=port, workers=workers, home=home)


@commands.command()
def serve(host: Host = "127.0.0.1", port: Port = 8470) -> None:
    """Run the API and dashboard of a cluster."""
    with _supervisor() as supervisor:
        supervisor.serve(host=host, port=port)


@commands.command()
def worker(
    concurrency: Annotated[
        int | None, typer.Option(min=1, help="Worker processes. [default: one for each core]")
    ] = None,
) -> None:
    """Run workers of a cluster."""
    with _supervisor() as supervisor:
        supervisor.worker(concurrency=concurrency)


@commands.command()
def migrate() -> None:
    """Create the database's schema, or bring it up to date."""
    with _supervisor() as supervisor:
        supervisor.migrate()
