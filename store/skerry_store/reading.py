"""What the views share: finding a job, cursors, and stored values in the form that users see."""

import re
from datetime import UTC, datetime

from sqlalchemy import Connection

from skerry_store.errors import InvalidFieldError
from skerry_store.job_rows import find_job


def job_number(connection: Connection, job_id: str) -> int:
    """The key under which the other tables know a job."""
    return int(find_job(connection, job_id).number)


def follow_indexes(connection: Connection) -> None:
    """Stop PostgreSQL from sorting a young job's millions of rows, which it believes to be few."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("SET LOCAL enable_sort = off")


def write_cursor(*key: int) -> str:
    return "-".join(map(str, key))


def read_cursor(cursor: str, length: int) -> list[int]:
    """The key in a cursor. Its last part may need 64 bits, and the others fit in 32."""
    if not re.fullmatch("[0-9]{1,9}-" * (length - 1) + "[0-9]{1,18}", cursor):
        raise InvalidFieldError("cursor", "is not the `next` of an earlier page")
    return [int(part) for part in cursor.split("-")]


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
