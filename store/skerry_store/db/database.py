"""Transactions, the clock and outages, alike on SQLite and PostgreSQL."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, TypeVar
from urllib.parse import unquote

from sqlalchemy import URL, ColumnElement, Connection, Double, Select, Text, exc, make_url, select
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from skerry_store.db import postgresql, sqlite
from skerry_store.db.errors import DatabaseUrlError, DiskFullError, LockedError, UnavailableError

ENCODE_PASSWORD = "in a password, write @ as %40, / as %2F, # as %23 and ? as %3F"
_Value = TypeVar("_Value")


class _InDialect(FunctionElement[_Value]):
    """An expression that each database spells in its own way. `{}` stands for an argument."""

    sqlite: str
    postgresql: str


@compiles(_InDialect, "sqlite", "postgresql")
def _spelled(element: _InDialect[Any], compiler: Any, **options: Any) -> str:
    spelling: str = getattr(element, compiler.dialect.name)
    return spelling.format(*(compiler.process(part, **options) for part in element.clauses))


class Clock(_InDialect[float]):
    """The database's time as an SQL expression, in seconds since 1970."""

    type = Double()
    inherit_cache = True
    sqlite = "((julianday('now') - 2440587.5) * 86400.0)"
    postgresql = "date_part('epoch', clock_timestamp())"


class Unsynced(_InDialect[str]):
    """A `single` write that returns this tells PostgreSQL not to wait for the disk.

    Never use it in a longer transaction that must be durable: it applies to the whole of that.
    """

    type = Text()
    inherit_cache = True
    sqlite = "NULL"
    postgresql = "set_config('synchronous_commit', 'off', true)"


class _Among(_InDialect[bool]):
    inherit_cache = True
    sqlite = "{} IN {}"
    postgresql = "{} = ANY(ARRAY{})"


def is_among(value: ColumnElement[int], query: Select[int]) -> ColumnElement[bool]:
    """As IN, but PostgreSQL runs the query once. In a join it might lock new rows at each pass."""
    return _Among(value, query.scalar_subquery())


_NOW = select(Clock())


def now(connection: Connection) -> float:
    return connection.execute(_NOW).scalar_one()


def follow_indexes(connection: Connection) -> None:
    """Stop PostgreSQL from sorting a young job's millions of rows, which it believes to be few."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("SET LOCAL enable_sort = off")


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


class Database:
    """A pool of connections, safe to share between threads but not across a fork.

    Both kinds of transaction raise UnavailableError in an outage. Keep them short: PostgreSQL
    ends one that idles for ten seconds, so that a frozen process cannot hold its locks.
    With `single`, PostgreSQL commits each statement by itself, which saves two round trips.

    Threads take turns at `connections` to PostgreSQL. One that has waited for `turn_seconds` opens
    a spare connection. A transaction waits for a lock for `lock_seconds`.
    """

    def __init__(
        self,
        url: str,
        *,
        client_name: str = "skerry",
        connections: int = 10,
        turn_seconds: float = 0.1,
        lock_seconds: float = 30,
    ) -> None:
        address = _parse(url)
        self.is_sqlite = address.get_backend_name() == "sqlite"
        self.address = _shown(address)
        if self.is_sqlite:
            self.engine = sqlite.engine(address)
        else:
            self.engine = postgresql.engine(address, client_name, connections)
        self._turns = threading.Semaphore(1 if self.is_sqlite else connections)
        self._turn_seconds = turn_seconds
        self._lock_seconds = lock_seconds

    @contextmanager
    def read(self, *, single: bool = False) -> Iterator[Connection]:
        """A transaction that sees one snapshot and blocks nobody."""
        with self._connect(writing=False) as (connection, driver):
            if not single and self.is_sqlite:
                driver.execute("BEGIN")
            elif not single:
                postgresql.begin(driver, self._lock_seconds, snapshot=True)
            yield connection

    @contextmanager
    def write(
        self,
        *,
        durable: bool = True,
        seen_early: bool = False,
        single: bool = False,
        lock_seconds: float | None = None,
    ) -> Iterator[Connection]:
        """A transaction that commits when the block ends, or rolls back if it raises.

        Unless `durable`, the commit does not wait for the disk, so a crash of the database may
        undo it. That suits leases, whose loss the fence notices.

        If it may be `seen_early`, SQLite lets the next writer in before this one waits for the
        disk. That suits values, but not an offer, which an evaluator could take and outlive.
        """
        with self._connect(writing=True) as (connection, driver):
            if self.is_sqlite:
                sqlite.begin_writing(driver, durable and not seen_early)
            elif not single:
                patience = lock_seconds or self._lock_seconds
                postgresql.begin(driver, patience, snapshot=False, durable=durable)
            yield connection
        if self.is_sqlite and durable and seen_early:
            try:
                sqlite.sync_log(self.engine.url)
            except OSError as error:
                message = f"the database {self.address} is unavailable: {error.strerror}"
                raise UnavailableError(message) from error

    def erase_deleted(self) -> bool:
        """Drop SQLite's older pages, which hold deleted rows. False if a reader needs them."""
        if not self.is_sqlite:
            return True
        with self._connect(writing=True) as (_, driver):
            return sqlite.empty_log(driver)

    def is_read_only(self) -> bool:
        with self.read(single=True) as connection:
            asked = "SELECT current_setting('transaction_read_only') = 'on'"
            return not self.is_sqlite and bool(connection.exec_driver_sql(asked).scalar())

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _connect(self, *, writing: bool) -> Iterator[tuple[Connection, Any]]:
        has_turn = self._wait_for_turn(writing)
        try:
            with self.engine.connect() as connection:
                driver = connection.connection.driver_connection
                with connection.begin():
                    yield connection, driver
                if not self.is_sqlite and postgresql.is_read_only(driver):
                    connection.invalidate()  # after a failover, a new one finds the new primary
        except Exception as error:
            outage = self._outage(error)
            if outage is None:
                raise
            raise outage from error
        finally:
            if has_turn:
                self._turns.release()

    def _wait_for_turn(self, writing: bool) -> bool:
        if not self.is_sqlite:
            return self._turns.acquire(timeout=self._turn_seconds)
        if writing and not self._turns.acquire(timeout=sqlite.PATIENCE_SECONDS):
            raise UnavailableError(f"the database {self.address} is busy with another writer")
        return writing

    def _outage(self, error: Exception) -> UnavailableError | None:
        cause = error.orig if isinstance(error, exc.DBAPIError) else error
        code, state = sqlite.code_of(cause), postgresql.state_of(cause)
        if code == sqlite3.SQLITE_FULL or state == postgresql.DISK_FULL:
            return DiskFullError(f"the disk of the database {self.address} is full")
        if state == postgresql.READ_ONLY:
            self.engine.dispose()
        if not (
            sqlite.is_outage(cause)
            if self.is_sqlite
            else postgresql.is_outage(cause, self.engine.dialect.loaded_dbapi)
        ) and not isinstance(error, exc.TimeoutError):
            return None
        reason = str(cause).strip().partition("\n")[0]
        if code == sqlite3.SQLITE_IOERR:
            reason += " (is its disk full?)"
        kind = LockedError if state == postgresql.LOCK_TIMEOUT else UnavailableError
        return kind(f"the database {self.address} is unavailable: {reason}")


def _shown(address: URL) -> str:
    hosts = {key: value for key, value in address.query.items() if key in ("host", "port")}
    return unquote(address.set(query=hosts).render_as_string(hide_password=True))


def _parse(url: str) -> URL:
    try:
        address = make_url(postgresql.with_hosts_in_query(url))
    except (exc.ArgumentError, ValueError):
        raise DatabaseUrlError(
            "the database URL is neither sqlite:///PATH nor postgresql://USER:PASSWORD@HOST/NAME"
        ) from None
    backend = address.get_backend_name()
    if backend in ("postgres", "postgresql"):
        # The rest of such a password would be taken for the host, and shown in every message.
        if "@" in (address.host or ""):
            raise DatabaseUrlError(f"the database URL has more than one @: {ENCODE_PASSWORD}")
        return address.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise DatabaseUrlError(f"the database must be SQLite or PostgreSQL, not {backend}")
    if address.database in (None, "", ":memory:"):
        raise DatabaseUrlError("an SQLite database must be a file, so that processes can share it")
    return address.set(drivername="sqlite")
