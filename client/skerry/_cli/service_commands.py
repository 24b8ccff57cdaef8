"""Commands that run the service, whole or part by part."""

import os
from importlib import import_module
from pathlib import Path
from types import ModuleType

import click

from skerry._cli import options

_host = click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help="Where to listen. Beyond loopback, tokens are required.",
)
_port = click.option(
    "--port", type=click.IntRange(0, 65535), default=8470, metavar="N", show_default=True
)
_PROCESSES = "Worker processes; by default one for each core."


def require_unix() -> None:
    """Call it before the supervisor is imported, which is impossible on Windows."""
    if not hasattr(os, "fork"):
        raise click.ClickException(
            "The service needs Linux or macOS: run it under WSL or on another machine, and set "
            "SKERRY_URL. `skerry run` and the library work here without it."
        )


def _supervisor(part: str = "commands") -> ModuleType:
    require_unix()
    return import_module(f"skerry_service.supervisor.{part}")


@click.command()
@_host
@_port
@click.option("--workers", type=click.IntRange(0), metavar="N", help=_PROCESSES)
@options.home
@options.objectives
def up(host: str, port: int, workers: int | None, home: Path | None) -> None:
    """Run a whole service on this machine, until Ctrl-C."""
    _supervisor().up(host=host, port=port, workers=workers, home=home)


@click.command()
@_host
@_port
def serve(host: str, port: int) -> None:
    """Run the API and dashboard of a cluster."""
    _supervisor().serve(host=host, port=port)


@click.command()
@click.option("--concurrency", type=click.IntRange(1), metavar="N", help=_PROCESSES)
@options.home
@options.objectives
def worker(concurrency: int | None, home: Path | None) -> None:
    """Run workers of a cluster, or add them to `skerry up`."""
    _supervisor().worker(concurrency=concurrency, home=home)


@click.command()
def migrate() -> None:
    """Create the database's schema, or bring it up to date."""
    _supervisor().migrate()


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@options.home
def backup(file: Path, home: Path | None) -> None:
    """Copy the database of a service, which may be running, to a new file."""
    _supervisor("backup").backup(file, home)


COMMANDS = [up, serve, worker, migrate, backup]
