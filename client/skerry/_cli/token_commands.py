"""`skerry token`. It works on the database itself, so the first token needs no token."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skerry._cli import terminal
from skerry._cli.options import Home
from skerry._cli.service_commands import reporting_start_errors
from skerry._errors import SpecError

if TYPE_CHECKING:
    from skerry_store.database import Database

commands = typer.Typer(help="Create, list and revoke access tokens.", no_args_is_help=True)

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@commands.command()
def create(
    label: Annotated[str | None, typer.Argument(metavar="NAME", help="As --name.")] = None,
    name: Annotated[str | None, typer.Option(help="Whose it is, or what it is for.")] = None,
    read_only: Annotated[bool, typer.Option("--read-only", help="Allow GET alone.")] = False,
    as_json: AsJson = False,
    home: Home = None,
) -> None:
    """Print a new token. From then on, the service requires one."""
    from skerry_store import tokens

    with _database(home, may_create=True) as database:
        token = tokens.create(database, name or label, read_only)
    if as_json:
        terminal.print_json({"id": token.id, "token": token.secret, "read_only": read_only})
    else:
        terminal.say(token.secret)
        terminal.remark(f"This token (id {token.id}) is shown only once. Set it as SKERRY_TOKEN.")


@commands.command("list")
def list_tokens(as_json: AsJson = False, home: Home = None) -> None:
    """List the tokens, without their secrets."""
    from skerry_store import tokens

    with _database(home) as database:
        found = tokens.list_all(database)
    items = [
        {
            "id": token.id,
            "name": token.name,
            "read_only": token.read_only,
            "created_at": _timestamp(token.created_at),
            "revoked_at": _timestamp(token.revoked_at),
        }
        for token in found
    ]
    if as_json:
        terminal.print_json({"items": items})
        return
    rows = [
        [
            token.id,
            "revoked" if token.revoked_at else "read-only" if token.read_only else "full",
            f"{token.created_at.astimezone():%Y-%m-%d %H:%M}",
            token.name or "",
        ]
        for token in found
    ]
    terminal.print_table(("id", "access", "created", "name"), rows)


@commands.command()
def revoke(
    token: Annotated[str, typer.Argument(help="Its id, its name, or the token itself.")],
    home: Home = None,
) -> None:
    """End a token at once."""
    from skerry_store import tokens

    with _database(home) as database:
        known = tokens.list_all(database)
        by_secret = tokens.find(database, token)
        ids = [each.id for each in known if each.id == token or each == by_secret] or [
            each.id for each in known if each.name == token and not each.revoked_at
        ]
        if len(ids) != 1:
            # What was typed may be a secret, so it is not repeated.
            fault = "Several tokens have that name" if ids else "There is no such token"
            raise SpecError(f"{fault}: `skerry token list` shows the ids.")
        tokens.revoke(database, ids[0])
    terminal.say(f"{ids[0]} revoked")


@contextmanager
def _database(home: Path | None, *, may_create: bool = False) -> Iterator["Database"]:
    from skerry_service.supervisor import StartError, checks
    from skerry_service.supervisor.home import make_home
    from skerry_store.database import Database
    from skerry_store.errors import StoreError

    with reporting_start_errors():
        settings = checks.load_settings(home)
        if may_create and checks.uses_home(settings):
            # So that a service can be closed before it first starts.
            make_home(settings.home)
            checks.upgrade_schema(settings)
        checks.require_schema(settings)
        try:
            with closing(Database(settings.database_url)) as database:
                yield database
        except StoreError as error:
            raise StartError(str(error)) from error


def _timestamp(moment: datetime | None) -> str | None:
    return None if moment is None else moment.isoformat().replace("+00:00", "Z")
