"""Inserting and reading many rows, several times faster than one by one through SQLAlchemy."""

from collections.abc import Mapping, Sequence
from itertools import chain, compress, cycle, repeat
from typing import Any

import numpy as np
import pydantic_core
from sqlalchemy import Connection, LargeBinary, Select, Table, Text, cast, func, select

from skerry_engine.core.arrays import Matrix

# SQLite takes twice as many rows a second when a statement holds many.
_ROWS_A_STATEMENT = (50, 10, 1)
_POSTGRESQL_TYPES = {
    "BIGINT": "int8",
    "BLOB": "bytea",
    "BOOLEAN": "bool",
    "DOUBLE": "float8",
    "INTEGER": "int4",
    "TEXT": "text",
}


def insert_rows(
    connection: Connection, table: Table, columns: Sequence[str], rows: Sequence[Sequence[object]]
) -> None:
    if connection.dialect.name == "sqlite":
        # Binding a None is slow, and most of a record's columns are None in every row.
        used = [cells.count(None) < len(rows) for cells in zip(*rows, strict=True)]
        marks = ["?" if is_used else "NULL" for is_used in used]
        _insert_cells(connection, table, columns, marks, [*compress(chain(*rows), cycle(used))])
        return
    driver: Any = connection.connection.driver_connection
    if len(rows) == 1:  # COPY takes two round trips
        values = ",".join(["%s"] * len(columns))
        driver.execute(f"INSERT INTO {_target(table, columns)} VALUES ({values})", rows[0])
        return
    statement = f"COPY {_target(table, columns)} FROM STDIN (FORMAT BINARY)"
    with driver.cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types([_POSTGRESQL_TYPES[str(table.c[name].type)] for name in columns])
        for row in rows:
            copy.write_row(row)


def insert_matrix(
    connection: Connection,
    table: Table,
    key: Mapping[str, int],
    columns: Sequence[str],
    matrix: Matrix,
) -> None:
    """Insert rows of numbers that all begin with `key`. NaN becomes NULL."""
    names = [*key, *columns]
    matrix = matrix + 0.0  # turns -0.0 into 0.0, as SQLite alone would
    if connection.dialect.name == "sqlite":
        # SQLite itself stores NaN as NULL, and whole numbers as integers in integer columns.
        marks = [*(f"{part:d}" for part in key.values()), *"?" * len(columns)]
        _insert_cells(connection, table, names, marks, matrix.ravel().tolist())
        return
    cells = []
    for name, column in zip(columns, matrix.T, strict=True):
        typed = np.where(gaps := np.isnan(column), 0, column).astype(table.c[name].type.python_type)
        cells.append(np.where(gaps, np.array(None), typed).tolist())
    insert_rows(connection, table, names, [*zip(*map(repeat, key.values()), *cells, strict=False)])


def read_columns(connection: Connection, query: Select[Any]) -> list[Any]:
    """Each column of an ordered, limited query: as a list, or if it is binary, as its bytes joined.

    The database packs them into one row. SQLite then gives numbers to 15 digits.
    """
    columns, is_sqlite = list(query.subquery().c), connection.dialect.name == "sqlite"
    binary = [isinstance(column.type, LargeBinary) for column in columns]

    def packed(column: Any, is_binary: bool) -> Any:
        if is_sqlite:
            return (
                func.group_concat(func.hex(column), "")
                if is_binary
                else func.json_group_array(column)
            )
        if is_binary:
            return func.encode(func.string_agg(column, b""), "hex")
        return cast(func.array_to_json(func.array_agg(column)), Text)

    row = connection.execute(select(*map(packed, columns, binary))).one()
    return [
        bytes.fromhex(text or "") if is_binary else pydantic_core.from_json(text or "[]")
        for text, is_binary in zip(row, binary, strict=True)
    ]


def _insert_cells(
    connection: Connection, table: Table, columns: Sequence[str], marks: list[str], cells: list[Any]
) -> None:
    """Into SQLite. `marks` are a row's values, whose question marks take the cells in turn."""
    driver: Any = connection.connection.driver_connection
    done, row = 0, f"({','.join(marks)})"
    for count in _ROWS_A_STATEMENT if cells else ():
        size = count * marks.count("?")
        if starts := range(done, len(cells) - size + 1, size):
            statement = f"INSERT INTO {_target(table, columns)} VALUES {','.join([row] * count)}"
            driver.executemany(statement, (cells[start : start + size] for start in starts))
            done = starts[-1] + size


def _target(table: Table, columns: Sequence[str]) -> str:
    names = ", ".join(f'"{name}"' for name in columns)
    return f"{table.name} ({names})"
