"""The `skerry` command.

To start quickly, the modules of this package import the engine, the service, Rich and
Matplotlib only inside the commands that need them.
"""

from typing import Annotated

import typer

import skerry
from skerry._cli import job_commands, service_commands, terminal
from skerry._errors import JobFailedError, SkerryError, UnreachableError

app = typer.Typer(
    name="skerry",
    help="Skerry finds the best values of your variables, here or on a service's workers.",
    epilog="Exit codes: 1 a failed job, 2 bad input, 3 an unreachable service.",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _module in (service_commands, job_commands):
    app.add_typer(_module.commands)


def _print_version(asked: bool) -> None:
    if asked:
        print("skerry", vars(skerry)["__getattr__"]("__version__"))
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
    try:
        app(prog_name="skerry")
    except UnreachableError as error:
        terminal.error(f"{error}\nStart one with `skerry up`, or set SKERRY_URL.")
        return 3
    except SkerryError as error:
        terminal.error(str(error))
        return 1 if isinstance(error, JobFailedError) else 2
    return 0
