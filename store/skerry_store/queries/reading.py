"""What the views share: reading one job's rows, and keeping an answer small."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import Field
from sqlalchemy import Connection

from skerry_store.db.database import Database
from skerry_store.jobs.rows import find_job

_Item = TypeVar("_Item")


def job_number(connection: Connection, job_id: str) -> int:
    """The key under which the other tables know a job."""
    return int(find_job(connection, job_id).number)


@contextmanager
def reading(database: Database, job_id: str) -> Iterator[tuple[Connection, int]]:
    """A snapshot in which the job exists, and the job's number."""
    with database.read() as connection:
        yield connection, job_number(connection, job_id)


def portions(
    items: Iterable[_Item], size_of: Callable[[_Item], int], room: int, most: int | None = None
) -> Iterator[tuple[list[_Item], _Item | None]]:
    """Lists of up to `most` items that fit the room, each with the item that follows it.

    An item that is larger than the room gets a list of its own. No items give one empty list.
    """
    some: list[_Item] = []
    filled = 0
    for item in items:
        size = size_of(item)
        if some and (len(some) == most or filled + size > room):
            yield some, item
            some, filled = [], 0
        some.append(item)
        filled += size
    yield some, None


def optional(description: str) -> Any:
    """A field that an answer leaves out where it is None."""
    return Field(None, description=description, exclude_if=lambda value: value is None)
