"""What must hold before any process starts. Each failure becomes one line."""

import os
import shlex
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from pydantic import ValidationError
from sqlalchemy.exc import DBAPIError

import skerry_migrations
from skerry_engine.spec import Limits
from skerry_service.supervisor.errors import StartError
from skerry_service.supervisor.home import running_homes
from skerry_service.supervisor.sqlite_checks import make_private, require_sqlite
from skerry_store.db.database import ENCODE_PASSWORD, Database
from skerry_store.db.errors import StoreError
from skerry_worker.settings import Settings

_BROKER_SCHEMES = ("redis://", "rediss://", "redis+socket://")
_VERIFICATIONS = ("required", "optional", "none")


def load_settings(home: Path | None = None) -> Settings:
    try:
        Limits()
        settings = Settings(home=home) if home else Settings()
    except ValidationError as error:
        fault = error.errors()[0]
        name = "_".join(["SKERRY", *map(str, fault["loc"])]).upper()
        raise StartError(f"{name} is not valid: {fault['msg']}.") from error
    if settings.broker_url:
        _check_broker_url(settings.broker_url)
    return settings


def _check_broker_url(url: str) -> None:
    """No message quotes the URL, because any part of a misread one may be the password."""
    if not url.startswith(_BROKER_SCHEMES):
        raise StartError(f"SKERRY_BROKER_URL must begin with one of {', '.join(_BROKER_SCHEMES)}")
    try:
        parts = urlsplit(url)
        _ = parts.port
    except ValueError:
        parts = None
    if parts is None or (parts.netloc and "@" in parts.path + parts.fragment):
        raise StartError(f"SKERRY_BROKER_URL has no valid host and port: {ENCODE_PASSWORD}.")
    # Celery takes a word that it does not know for "none".
    for asked in parse_qs(parts.query).get("ssl_cert_reqs", ()):
        if asked not in (*_VERIFICATIONS, *(f"CERT_{one.upper()}" for one in _VERIFICATIONS)):
            raise StartError("SKERRY_BROKER_URL: ssl_cert_reqs must be required or none.")


def upgrade_schema(settings: Settings) -> None:
    _apply(skerry_migrations.upgrade, settings)


def require_schema(settings: Settings) -> None:
    if uses_home(settings) and (file := sqlite_file(settings)) and not file.exists():
        raise no_database(file)
    _apply(skerry_migrations.check, settings)


def no_database(file: Path) -> StartError:
    cure = "name the service's home or SKERRY_DATABASE_URL, or run `skerry migrate` for a new one"
    if homes := running_homes():
        cure = f"for the running service, give {_as_options(homes)}"
    return StartError(f"There is no database at {file}: {cure}.")


def home_to_join() -> Path | None:
    """The home of this account's `skerry up`, if no setting names a service."""
    if any(os.environ.get(f"SKERRY_{name}") for name in ("HOME", "DATABASE_URL", "BROKER_URL")):
        return None
    homes = running_homes()
    if not homes or load_settings().home.resolve() in homes:
        return None
    if len(homes) > 1:
        raise StartError(f"Several services are running: give {_as_options(homes)}.")
    return homes[0]


def _as_options(homes: list[Path]) -> str:
    return " or ".join(f"--home {shlex.quote(str(home))}" for home in homes)


def sqlite_file(settings: Settings) -> Path | None:
    try:
        with closing(Database(settings.database_url)) as database:
            return Path(database.engine.url.database or "") if database.is_sqlite else None
    except StoreError as error:
        raise _refused(error) from error


def uses_home(settings: Settings) -> bool:
    return (file := sqlite_file(settings)) is not None and file.parent == settings.home


def _refused(error: StoreError) -> StartError:
    message = str(error)
    return StartError(message[0].upper() + message[1:])


def _apply(step: Callable[[Database], None], settings: Settings) -> None:
    if file := sqlite_file(settings):
        require_sqlite(file)
        make_private(file)
    try:
        with closing(Database(settings.database_url)) as database:
            step(database)
    except StoreError as error:
        raise _refused(error) from error
    except DBAPIError as error:
        reason = str(error.orig).partition("\n")[0]
        raise StartError(f"The database refused: {reason}") from error
