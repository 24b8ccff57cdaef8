"""The archives of unfinished runs: answers by the digest of their point.

A run's entries are written with its checkpoint, so they are exactly what that run has been told.
Storing a value does not touch them.
"""

from collections.abc import Sequence

from sqlalchemy import Connection, delete

from skerry_engine.core.archive import Entries
from skerry_store.db.bulk import insert_rows
from skerry_store.db.database import Database
from skerry_store.db.tables import archives

_MOST_PARAMETERS = 5_000
# As text, since an `async` run looks up every proposal by itself.
_FIND = "SELECT digest, answer FROM archives WHERE job = ? AND run = ? AND digest IN ({})"
# PostgreSQL believes a young run to be small, and would read all of it to find a list of digests.
_FIND_EACH = """
SELECT found.digest, found.answer FROM unnest(%s::bytea[]) AS wanted (digest), LATERAL (
    SELECT digest, answer FROM archives
    WHERE job = %s AND run = %s AND digest = wanted.digest LIMIT 1
) AS found
"""


def find(database: Database, job: int, run: int, digests: Sequence[bytes]) -> Entries:
    found: Entries = {}
    with database.read(single=database.is_sqlite) as connection:
        for start in range(0, len(digests), _MOST_PARAMETERS):
            some = digests[start : start + _MOST_PARAMETERS]
            if database.is_sqlite:
                statement = _FIND.format(",".join("?" * len(some)))
                rows = connection.exec_driver_sql(statement, (job, run, *some))
            else:
                connection.exec_driver_sql("SET LOCAL enable_seqscan = off")
                rows = connection.exec_driver_sql(_FIND_EACH, ([*some], job, run))
            found.update((digest, answer) for digest, answer in rows)
    return found


def add(connection: Connection, job: int, run: int, entries: Entries) -> None:
    if entries:
        rows = [(job, run, *entry) for entry in sorted(entries.items())]
        insert_rows(connection, archives, archives.c.keys(), rows)


def forget(connection: Connection, job: int, run: int) -> None:
    connection.execute(delete(archives).where(archives.c.job == job, archives.c.run == run))
