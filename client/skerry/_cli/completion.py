"""Shell completion: the script, where it goes, and the ids that it offers."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import click

from skerry._cli import terminal
from skerry._cli.writing import write
from skerry._client import Client
from skerry._errors import SkerryError, SpecError

_OFFERED_JOBS = 100
# Where each shell looks for a command's completion, so that no start-up file has to be edited.
_SCRIPT_PATHS = {
    "bash": "~/.local/share/bash-completion/completions/skerry",
    "fish": "~/.config/fish/completions/skerry.fish",
    "zsh": "~/.zfunc/_skerry",
}


def job_ids(ctx: click.Context, _: click.Parameter, incomplete: str) -> list[str]:
    try:
        client = Client(ctx.params.get("url"), timeout=1, retry_seconds=0)
        return [*client._brief_jobs(_OFFERED_JOBS, id_prefix=incomplete)]
    except SkerryError:
        return []


def completion_options(command: Callable[[], None]) -> Callable[[], None]:
    for name, action in (("--install-completion", _install), ("--show-completion", _show)):
        command = click.option(
            name,
            metavar="[SHELL]",
            is_flag=False,
            flag_value=Path(os.environ.get("SHELL") or "bash").name,
            callback=action,
            expose_value=False,
            is_eager=True,
            help=action.__doc__,
        )(command)
    return command


def _show(ctx: click.Context, _: click.Parameter, shell: str | None) -> None:
    """Print the completion script."""
    if shell and not ctx.resilient_parsing:
        print(_script(ctx, shell))
        ctx.exit()


def _install(ctx: click.Context, _: click.Parameter, shell: str | None) -> None:
    """Set up completion for bash, zsh or fish."""
    if not shell or ctx.resilient_parsing:
        return
    script, path = _script(ctx, shell), Path(_SCRIPT_PATHS[shell]).expanduser()
    with suppress(OSError):  # the write then says why
        path.parent.mkdir(parents=True, exist_ok=True)
    write([script.encode()], path)
    terminal.say("If a new shell does not complete yet, have it source that file.")
    ctx.exit()


def _script(ctx: click.Context, shell: str) -> str:
    from click.shell_completion import get_completion_class

    kind = get_completion_class(shell)
    if kind is None or shell not in _SCRIPT_PATHS:
        raise SpecError(f"There is no completion for {shell}: name {', '.join(_SCRIPT_PATHS)}.")
    return kind(ctx.command, {}, "skerry", "_SKERRY_COMPLETE").source()
