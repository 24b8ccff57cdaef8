"""`skerry token`. It works on the database itself, so the first token needs no token."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from skerry._cli import options, terminal
from skerry._cli.service_commands import require_unix
from skerry._errors import SpecError

if TYPE_CHECKING:
    from skerry_store.db.database import Database


@click.group()
def token() -> None:
    """Create, list and revoke access tokens."""


@token.command()
@click.argument("label", metavar="[NAME]", required=False)
@click.option("--name", help="The same as NAME: whose it is, or what it is for.")
@click.option("--user", help="A member, who changes only their own jobs. Else an administrator.")
@click.option(
    "--max-workers",
    type=click.IntRange(0, 1_000_000),
    metavar="N",
    help="The most workers that the member's jobs hold at once. 0 lifts the limit.",
)
@click.option("--notify", metavar="URL", help="Where Apprise tells the member of their jobs' ends.")
@click.option("--read-only", is_flag=True, help="Allow GET alone.")
@options.as_json
@options.home
def create(
    label: str | None,
    name: str | None,
    user: str | None,
    max_workers: int | None,
    notify: str | None,
    read_only: bool,
    as_json: bool,
    home: Path | None,
) -> None:
    """Print a new token. From then on, the service requires one."""
    from skerry_store.admin import tokens
    from skerry_worker.settings import check_notify

    if user is None and (max_workers, notify) != (None, None):
        raise click.UsageError("--max-workers and --notify are a member's: give --user too.")
    if user is not None and not (
        0 < len(user) <= 64 and user.isprintable() and user == user.strip()
    ):
        raise click.UsageError(
            "--user takes 1 to 64 printable characters, with no space at an end."
        )
    try:
        check_notify(notify or "")
    except ValueError as error:
        raise click.UsageError(f"--notify: {error}.") from None
    with _database(home, may_create=True) as database:
        members = {each.user for each in tokens.list_all(database) if each.user}
        for other in members - {user}:
            if other.casefold() == (user or "").casefold():
                raise click.UsageError(f"There is a member {other}: spell --user in the same way.")
        new = tokens.create(database, name or label, read_only, user, max_workers, notify)
    if as_json:
        terminal.print_json({"id": new.id, "token": new.secret, "read_only": read_only})
    else:
        terminal.say(new.secret)
        terminal.remark(f"This token (id {new.id}) is shown only once. Set it as SKERRY_TOKEN.")


@token.command("list")
@options.as_json
@options.home
def list_tokens(as_json: bool, home: Path | None) -> None:
    """List the tokens, without their secrets."""
    from pydantic_core import to_jsonable_python

    from skerry_store.admin import tokens

    with _database(home) as database:
        found = tokens.list_all(database)
    if as_json:
        terminal.print_json({"items": to_jsonable_python(found)})
        return
    rows = [
        [
            each.id,
            "revoked" if each.revoked_at else "read-only" if each.read_only else "full",
            f"{each.created_at.astimezone():%Y-%m-%d %H:%M}",
            each.user or "",
            each.name or "",
        ]
        for each in found
    ]
    terminal.print_table(("id", "access", "created", "user", "name"), rows)


@token.command()
@click.argument("given", metavar="TOKEN")
@options.home
def revoke(given: str, home: Path | None) -> None:
    """End a token at once.

    TOKEN is its id, its name, its user, or the token itself.
    """
    from skerry_store.admin import tokens

    with _database(home) as database:
        known = tokens.list_all(database)
        by_secret = tokens.find(database, given)
        ids = [each.id for each in known if each.id == given or each == by_secret] or [
            each.id for each in known if given in (each.name, each.user) and not each.revoked_at
        ]
        if len(ids) != 1:
            # What was typed may be a secret, so it is not repeated.
            fault = "Several tokens have that name" if ids else "There is no such token"
            raise SpecError(f"{fault}: `skerry token list` shows the ids.")
        tokens.revoke(database, ids[0])
    terminal.say(f"{ids[0]} revoked")


@contextmanager
def _database(home: Path | None, *, may_create: bool = False) -> Iterator["Database"]:
    require_unix()
    from skerry_service.supervisor import StartError, checks
    from skerry_service.supervisor.home import make_home
    from skerry_store.db.database import Database
    from skerry_store.db.errors import StoreError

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
