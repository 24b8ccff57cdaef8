import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, text

from skerry_migrations import SchemaError, check, upgrade
from skerry_store.admin import counters, tokens
from skerry_store.db.database import Database
from skerry_store.db.tables import metadata
from skerry_store.queries import service_views
from skerry_store.work import checkpoints
from tests.released.restoring import restore


def test_the_migrations_give_the_schema_of_the_tables(database):
    with database.read() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "skerry_version"})
        assert compare_metadata(context, metadata) == []
        for table in metadata.sorted_tables:
            key = inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert key == [column.name for column in table.primary_key]


def test_a_schema_that_is_behind_names_the_cure_and_upgrades_may_race(empty_database_url):
    with closing(Database(empty_database_url)) as database, ThreadPoolExecutor() as pool:
        with pytest.raises(SchemaError, match="skerry migrate"):
            check(database)
        list(pool.map(upgrade, [database] * 3))
        check(database)


@pytest.mark.parametrize("step", [check, upgrade])
def test_the_schema_of_a_later_version_is_left_alone(database, step):
    with database.write() as connection:
        connection.execute(text("UPDATE skerry_version SET version_num = '9999'"))
    with pytest.raises(SchemaError, match="later version"):
        step(database)


@pytest.mark.parametrize("theirs", ["0001", "ae1027a6acf"])
def test_another_programs_revision_is_neither_read_nor_changed(empty_database_url, theirs):
    with closing(Database(empty_database_url)) as database:
        with database.write() as connection:
            connection.execute(text("CREATE TABLE alembic_version (version_num text)"))
            connection.execute(text(f"INSERT INTO alembic_version VALUES ('{theirs}')"))
        upgrade(database)
        check(database)
        assert tokens.list_all(database) == []
        with database.read() as connection:
            assert connection.execute(text("SELECT * FROM alembic_version")).all() == [(theirs,)]


def test_another_programs_table_of_the_same_name_is_named(empty_database_url):
    with closing(Database(empty_database_url)) as database:
        with database.write() as connection:
            connection.execute(text("CREATE TABLE jobs (title text)"))
        with pytest.raises(SchemaError, match=r"another program \(jobs\)"):
            upgrade(database)


def test_a_database_in_sql_ascii_keeps_any_text(postgres):
    with closing(Database(postgres.create_database("SQL_ASCII"))) as database:
        upgrade(database)
        tokens.create(database, "Åsa 最适", False)
        assert [token.name for token in tokens.list_all(database)] == ["Åsa 最适"]


def test_a_database_in_a_narrow_encoding_is_refused(postgres):
    with (
        closing(Database(postgres.create_database("LATIN1"))) as database,
        pytest.raises(SchemaError, match=r"LATIN1.*--encoding=UTF8"),
    ):
        upgrade(database)


def test_a_large_checkpoint_of_0_1_0_is_cut_into_parts_and_deleted_jobs_still_count(
    empty_database_url,
):
    restore(Path(__file__).parents[2] / "released" / "paused-0.1.0.db", empty_database_url)
    large = random.Random(1).randbytes(checkpoints.PART_BYTES + 5)
    with closing(Database(empty_database_url)) as database:
        with database.write() as connection:
            work = connection.scalar(text("SELECT max(work) FROM checkpoints"))
            enlarge = text("UPDATE checkpoints SET content = :large WHERE work = :work")
            connection.execute(enlarge, {"large": large, "work": work})
            living = connection.scalar(text("SELECT sum(evaluations) FROM jobs"))
            connection.execute(text("INSERT INTO counters VALUES ('deleted_evaluations', 7)"))
        upgrade(database)
        with database.read() as connection:
            longest = connection.scalar(text("SELECT max(length(content)) FROM checkpoints"))
            assert (longest, checkpoints.load(connection, work) == large) == (16 << 20, True)
            assert counters.totals(connection)["evaluations"] == living + 7
        assert [one.evaluations for one in service_views.usage(database)] == [living + 7]
