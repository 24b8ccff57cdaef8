import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from sqlalchemy import exc, insert, select, text

from skerry_engine.recording.records import GENERATION_COLUMNS
from skerry_migrations import upgrade
from skerry_store.admin import counters
from skerry_store.db import bulk, tables
from skerry_store.db.database import Database, now
from skerry_store.db.errors import DatabaseUrlError, DiskFullError, UnavailableError
from skerry_store.jobs import rows
from skerry_store.work import leases
from tests.support.processes import free_port
from tests.support.working import change, claimant, count, let_leases_expire, submit


def test_the_clock_gives_seconds_since_1970(database):
    before = time.time()
    with database.read() as connection:
        assert before - 0.01 <= now(connection) <= time.time() + 0.01


def test_a_read_sees_one_snapshot(database):
    with database.read() as connection:
        assert connection.execute(select(tables.jobs)).all() == []
        submit(database)
        assert connection.execute(select(tables.jobs)).all() == []


def test_writers_with_pools_of_their_own_wait_for_each_other(database_url, database):
    def add(_):
        with closing(Database(database_url)) as own:
            for _ in range(20):
                with own.write() as connection:
                    counters.totals(connection)  # a reader cannot wait to become a writer
                    counters.add(connection, counters.EXPIRED_LEASES, 1)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add, range(4)))
    with database.read() as connection:
        assert counters.totals(connection)["expired_leases"] == 80


@pytest.mark.parametrize("rows", [1, 50, 123])
def test_a_matrix_is_stored_cell_for_cell_with_nan_as_null(database, rows):
    chance = np.random.default_rng(rows)
    matrix = chance.choice([np.nan, 1e308, -5e-324, 0.1, 3.0], (rows, len(GENERATION_COLUMNS)))
    matrix[:, :3] = np.arange(rows)[:, None] * [0, 1, 2**40]
    matrix[:, -2:] = chance.choice([np.nan, 7], (rows, 2))
    table = tables.generations
    with database.write() as connection:
        bulk.insert_matrix(connection, table, {"job": 2**40, "run": 3}, GENERATION_COLUMNS, matrix)
        stored = connection.execute(select(table).order_by(table.c.generation)).all()
    cells = np.where(np.isnan(matrix), None, matrix).tolist()
    assert stored == [(2**40, 3, *row) for row in cells]
    assert {type(row.evaluations) for row in stored} == {int}


def test_a_write_that_may_be_seen_early_lets_others_in_and_still_waits_for_the_disk(
    tmp_path, monkeypatch
):
    (link := tmp_path / "link.db").symlink_to(tmp_path / "real.db")
    synced = []

    def sync(descriptor):
        with database.write(durable=False) as other:
            synced.append((os.fstat(descriptor).st_ino, counters.totals(other)["expired_leases"]))
        if len(synced) > 1:
            raise OSError(5, "Input/output error")

    with closing(Database(f"sqlite:///{link}")) as database:
        upgrade(database)
        monkeypatch.setattr(os, "fdatasync", sync, raising=False)
        with database.write(seen_early=True) as connection:
            counters.add(connection, counters.EXPIRED_LEASES, 1)
        assert synced == [((tmp_path / "real.db-wal").stat().st_ino, 1)]
        with pytest.raises(UnavailableError, match="output"), database.write(seen_early=True):
            pass


def test_a_wrong_statement_is_not_an_outage(database):
    with pytest.raises(exc.DBAPIError), database.read() as connection:
        connection.execute(text("SELECT * FROM nothing"))


@pytest.mark.parametrize("url", ["nonsense", "mysql://host/name", "sqlite://"])
def test_an_unusable_url_is_refused(url):
    with pytest.raises(DatabaseUrlError):
        Database(url)


def test_an_unreachable_server_is_an_outage_that_shows_no_password():
    database = Database(f"postgres://user:secret@127.0.0.1:{free_port()}/name")
    with pytest.raises(UnavailableError, match="refused") as caught, database.read():
        pass
    assert "secret" not in str(caught.value)


def test_a_full_disk_is_named_and_damages_nothing(tmp_path):
    with closing(Database(f"sqlite:///{tmp_path / 'full.db'}")) as database:
        upgrade(database)
        row = {"id": "a", "kind": "table", "created_at": 0, "summary": {}, "content": bytes(10**6)}
        with pytest.raises(DiskFullError, match="is full"), database.write() as connection:
            connection.execute(text("PRAGMA max_page_count = 200"))
            counters.add(connection, counters.EXPIRED_LEASES, 1)
            connection.execute(insert(tables.datasets), row)
        assert count(database, tables.counters) == 0
        submit(database)


def test_a_cut_connection_is_an_outage_and_the_next_transaction_works(postgres):
    with closing(Database(postgres.create_database())) as database:
        with pytest.raises(UnavailableError), database.write() as connection:
            connection.execute(text("SELECT pg_terminate_backend(pg_backend_pid())"))
        upgrade(database)
        postgres.cut_connections()
        submit(database)


def test_the_sweeper_frees_the_locks_of_a_worker_frozen_in_a_transaction(postgres):
    url = postgres.create_database()
    with closing(Database(url)) as database, closing(Database(url, client_name="w")) as frozen:
        upgrade(database)
        job_id = submit(database)
        leases.claim(frozen, claimant("w"))
        change(database, tables.work, expires_at=0)
        with pytest.raises(UnavailableError, match="administrator"), frozen.write() as connection:
            rows.lock_job(connection, job_id)
            assert let_leases_expire(database) == 1
