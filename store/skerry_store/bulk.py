"""Inserting many rows through the driver, several times faster than through SQLAlchemy."""

from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import Connection, Table

_POSTGRESQL_TYPES = {
    "BIGINT": "int8",
    "BLOB": "bytea",
    "BOOLEAN": "bool",
    "DOUBLE": "float8",
    "INTEGER": "int4",
    "TEXT": "text",
}


def insert_rows(
    connection: Connection, table: Table, columns: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    names = ", ".join(f'"{name}"' for name in columns)
    driver: Any = connection.connection.driver_connection
    if connection.dialect.name == "sqlite":
        places = ", ".join("?" * len(columns))
        driver.executemany(f"INSERT INTO {table.name} ({names}) VALUES ({places})", rows)
        return
    statement = f"COPY {table.name} ({names}) FROM STDIN (FORMAT BINARY)"
    with driver.cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types([_POSTGRESQL_TYPES[str(table.c[name].type)] for name in columns])
        for row in rows:
            copy.write_row(row)
