"""Real databases for tests: SQLite files, and servers of the system's PostgreSQL."""

import os
import pwd
import shutil
import subprocess
import tempfile
import uuid
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from pathlib import Path

import psutil
import psycopg
import pytest

from skerry_migrations import upgrade
from skerry_store.db.database import Database
from tests.support.processes import free_port, installed
from tests.support.waiting import wait_until

BACKENDS = ["sqlite", "postgresql"]
# Debian keeps the server's programs off the PATH, in a folder for each version.
PG_CTL = str(max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default="pg_ctl"))


def _room_in_memory():
    """Hundreds of databases are 300 files each, which some disks take minutes to delete."""
    memory = Path("/dev/shm")
    if memory.is_dir() and shutil.disk_usage(memory).free > 4 << 30:
        return None if os.statvfs(memory).f_flag & os.ST_NOEXEC else memory
    return None


def _migrated(url):
    with closing(Database(url)) as database:
        upgrade(database)
    return url


class Postgres:
    """A server of our own in a temporary folder. Use it as a context manager.

    `prefix` is a command that the server's programs run under, such as `ip netns exec NAME`.
    """

    def __init__(self, host="127.0.0.1", *, durable=False, prefix=(), most_connections=200):
        self.programs = Path(installed(PG_CTL)).resolve().parent
        self.prefix = list(prefix)
        self.host = host
        self.durable = durable
        self.most_connections = most_connections
        self.port = free_port()
        self.folder = Path(
            tempfile.mkdtemp("", "skerry-pg-", None if durable else _room_in_memory())
        )
        self._as_nobody = os.geteuid() == 0  # PostgreSQL refuses to run as root
        if self._as_nobody:
            nobody = pwd.getpwnam("nobody")
            os.chown(self.folder, nobody.pw_uid, nobody.pw_gid)
            account = [f"--reuid={nobody.pw_uid}", f"--regid={nobody.pw_gid}", "--clear-groups"]
            self.prefix += [installed("setpriv"), *account]

    def __enter__(self):
        self._run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-sync")
        with (self.folder / "data" / "pg_hba.conf").open("a") as rules:
            rules.write("host all all samenet trust\n")
        self.start()
        return self

    def __exit__(self, *_):
        if (self.folder / "data" / "postmaster.pid").exists():
            self.stop("immediate")
        shutil.rmtree(self.folder)

    def start(self):
        options = (
            f"-h {self.host} -p {self.port} -k {self.folder}"
            f" -c max_connections={self.most_connections}"
            f" -c fsync={'on' if self.durable else 'off'}"
        )
        self._run("pg_ctl", "start", "--wait", "--log=log", f"--options={options}")

    def stop(self, mode="fast"):
        """Stop the server; with "immediate" as in a crash."""
        self._run("pg_ctl", "stop", "--wait", f"--mode={mode}")

    @contextmanager
    def silent(self):
        """Its connections stay open, and nothing answers."""
        first = int((self.folder / "data" / "postmaster.pid").read_text().split()[0])
        server = psutil.Process(first)
        server.suspend()
        family = server.children()
        try:
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
            yield
        finally:
            for process in (*family, server):
                with suppress(psutil.NoSuchProcess):
                    process.resume()

    def set_read_only(self, on):
        """As the old primary is after a failover."""
        value = "on" if on else "off"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"ALTER SYSTEM SET default_transaction_read_only = {value}")
            connection.execute("SELECT pg_reload_conf()")
            wait_until(
                lambda: connection.execute("SHOW transaction_read_only").fetchone() == (value,)
            )

    def url(self, name="postgres"):
        return f"postgresql://postgres@{self.host}:{self.port}/{name}"

    def create_database(self, encoding="UTF8"):
        """The URL of a new database without a schema."""
        name = f"skerry_{uuid.uuid4().hex}"
        self._execute(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
        return self.url(name)

    def create_migrated_database(self):
        """The URL of a copy of a migrated database, which is quicker than migrating."""
        name = f"skerry_{uuid.uuid4().hex}"
        self._execute(f"CREATE DATABASE {name} TEMPLATE {self._template.rpartition('/')[2]}")
        return self.url(name)

    @cached_property
    def _template(self):
        return _migrated(self.create_database())

    def cut_connections(self):
        """All at once. The signal only asks a backend to end, so this then waits for each."""
        self._execute(
            "SELECT pg_terminate_backend(pid, 10000) FROM unnest(ARRAY("
            "SELECT pid FROM pg_stat_activity "
            "WHERE CASE WHEN datname LIKE 'skerry%' THEN pg_terminate_backend(pid) END)) AS pid"
        )

    def _execute(self, statement):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(statement)

    def _run(self, program, *arguments):
        done = subprocess.run(
            [*self.prefix, self.programs / program, "--pgdata=data", *arguments],
            cwd=self.folder,
            env={"LC_ALL": "C", "PATH": os.environ["PATH"]},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"{program} failed: {done.stdout}{done.stderr}"


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=BACKENDS)
def empty_database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'skerry.db'}"
    postgres = request.getfixturevalue("postgres")
    is_filled = "database_url" in request.fixturenames  # PostgreSQL copies only as it creates
    return postgres.create_migrated_database() if is_filled else postgres.create_database()


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    file = tmp_path_factory.mktemp("template") / "skerry.db"
    _migrated(f"sqlite:///{file}")
    return file


@pytest.fixture
def database_url(empty_database_url, sqlite_template):
    if empty_database_url.startswith("sqlite"):
        shutil.copy(sqlite_template, empty_database_url.removeprefix("sqlite:///"))
    return empty_database_url


@pytest.fixture
def database(database_url):
    with closing(Database(database_url)) as database:
        yield database
