"""Commands that run the service, whole or part by part."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from skerry._cli import terminal
from skerry._cli.exit_codes import ExitCode
from skerry._cli.options import Home

commands = typer.Typer()

Host = Annotated[str, typer.Option(help="Where to listen. Beyond loopback, tokens are required.")]
Port = Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")]
_PROCESSES = "Worker processes; by default one for each core."


@contextmanager
def reporting_start_errors() -> Iterator[None]:
    from skerry_service.supervisor import StartError

    try:
        yield
    except StartError as error:
        terminal.error(str(error))
        raise typer.Exit(ExitCode.FAILED) from None


@commands.command()
def up(
    host: Host = "127.0.0.1",
    port: Port = 8470,
    workers: Annotated[int | None, typer.Option(min=0, help=_PROCESSES)] = None,
    home: Home = None,
) -> None:
    """Run a whole service on this machine, until Ctrl-C."""
    from skerry_service import supervisor

    with reporting_start_errors():
        supervisor.up(host=host, port=port, workers=workers, home=home)


@commands.command()
def serve(host: Host = "127.0.0.1", port: Port = 8470) -> None:
    """Run the API and dashboard of a cluster."""
    from skerry_service import supervisor

    with reporting_start_errors():
        supervisor.serve(host=host, port=port)


@commands.command()
def worker(concurrency: Annotated[int | None, typer.Option(min=1, help=_PROCESSES)] = None) -> None:
    """Run workers of a cluster."""
    from skerry_service import supervisor

    with reporting_start_errors():
        supervisor.worker(concurrency=concurrency)


@commands.command()
def migrate() -> None:
    """Create the database's schema, or bring it up to date."""
    from skerry_service import supervisor

    with reporting_start_errors():
        supervisor.migrate()
