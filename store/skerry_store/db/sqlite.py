"""Connections to an SQLite file, which processes share through its write-ahead log."""

import os
import random
import sqlite3
import time
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event

PATIENCE_SECONDS = 30
_EMPTYING_MILLISECONDS = 200
# The commit that finds the log this long copies it into the file. At SQLite's own 1,000 pages,
# every round of a wide run would wait for that.
_LONGEST_LOG_PAGES = 8000
_OUTAGES = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_CORRUPT,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_NOTADB,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_READONLY,
}


def engine(address: URL) -> Engine:
    made = create_engine(
        address,
        connect_args={"isolation_level": None, "timeout": PATIENCE_SECONDS},
        max_overflow=-1,
        pool_use_lifo=True,
        hide_parameters=True,
    )

    @event.listens_for(made, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        _retry_while_busy(connection, "PRAGMA journal_mode=WAL")
        connection.execute("PRAGMA foreign_keys=ON")
        # Always, since an update too leaves old text behind. Only some builds do it unasked.
        connection.execute("PRAGMA secure_delete=ON")
        connection.execute(f"PRAGMA wal_autocheckpoint={_LONGEST_LOG_PAGES}")
        connection.execute(f"PRAGMA journal_size_limit={64 << 20}")

    return made


def begin_writing(driver: Any, durable: bool) -> None:
    """Poll for the lock, because SQLite's own handler naps for up to 100 ms at a time."""
    driver.execute(f"PRAGMA synchronous={'FULL' if durable else 'NORMAL'}")
    driver.execute("PRAGMA busy_timeout=0")
    try:
        _retry_while_busy(driver, "BEGIN IMMEDIATE")
    finally:
        driver.execute(f"PRAGMA busy_timeout={PATIENCE_SECONDS * 1000}")


def sync_log(address: URL) -> None:
    """Wait until the disk has every commit so far: all that `synchronous=FULL` adds in WAL mode."""
    with Path(f"{Path(str(address.database)).resolve()}-wal").open("rb") as log:
        getattr(os, "fdatasync", os.fsync)(log.fileno())  # macOS has only the second


def empty_log(driver: Any) -> bool:
    """Writers wait meanwhile, so this soon gives up if a reader still needs the log."""
    driver.execute(f"PRAGMA busy_timeout={_EMPTYING_MILLISECONDS}")
    try:
        return not driver.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
    finally:
        driver.execute(f"PRAGMA busy_timeout={PATIENCE_SECONDS * 1000}")


def code_of(error: BaseException | None) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def is_outage(error: BaseException | None) -> bool:
    return code_of(error) in _OUTAGES


def _retry_while_busy(connection: sqlite3.Connection, statement: str) -> None:
    began = time.monotonic()
    while True:
        try:
            connection.execute(statement)
        except sqlite3.OperationalError as error:
            waited = time.monotonic() - began
            if code_of(error) != sqlite3.SQLITE_BUSY or waited > PATIENCE_SECONDS:
                raise
            time.sleep(random.uniform(0.0005, 0.002) if waited < 2 else 0.01)
        else:
            return
