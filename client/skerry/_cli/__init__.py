"""The `skerry` command.

To start quickly, the modules of this package import the engine, the service, Rich and
Matplotlib only inside the commands that need them.
"""

import io
import sys
import warnings
from typing import Annotated

import typer

from skerry._cli import (
    evaluate_command,
    export_command,
    job_commands,
    local_commands,
    service_commands,
    terminal,
    token_commands,
)
from skerry._cli.exit_codes import ExitCode
from skerry._errors import JobFailedError, SkerryError, UnreachableError

app = typer.Typer(
    name="skerry",
    help="Find the best values of your variables, in this process or on a service's workers.",
    epilog="Exit codes: 1 a failed job, 2 bad input, 3 an unreachable service.",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _group in (job_commands, evaluate_command, export_command, local_commands, service_commands):
    app.add_typer(_group.commands)
app.add_typer(token_commands.commands, name="token")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        terminal.say(f"skerry {version('skerry')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    pass


def main() -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        app(prog_name="skerry")
    except UnreachableError as error:
        hint = "" if error.status else " Start it with `skerry up`, or set SKERRY_URL."
        terminal.error(f"{error}{hint}")
        return ExitCode.UNREACHABLE
    except JobFailedError as error:
        terminal.error(str(error))
        return ExitCode.FAILED
    except SkerryError as error:
        terminal.error(f"{error}" + ("\nSet SKERRY_TOKEN to a token." * (error.status == 401)))
        return ExitCode.UNREACHABLE if (error.status or 0) >= 500 else ExitCode.BAD_INPUT
    return 0
