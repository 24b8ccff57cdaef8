"""Datasets: uploaded files, each with the reading that jobs use, and the rows that jobs know."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, cast

from sqlalchemy import Column, delete, insert, select
from sqlalchemy.exc import IntegrityError

from skerry_engine.problems.datasets import Dataset, Table, read_dataset, stored
from skerry_engine.problems.datasets import dataset_id as id_of
from skerry_engine.problems.known import SavedRows
from skerry_engine.spec import Limits
from skerry_engine.spec.problem import ProblemSpec
from skerry_store.db.database import Clock, Database
from skerry_store.db.errors import ConflictError, InvalidFieldError, NotFoundError
from skerry_store.db.tables import datasets, jobs, known, readings


def add(
    database: Database, content: bytes, limits: Limits | None = None, sheet: str | None = None
) -> dict[str, Any]:
    """Store a file unless it is there already, and say what was understood of it."""
    dataset = read_dataset(content, limits, sheet)
    _store(database, dataset.summary(), content, stored.to_bytes(dataset))
    return summary(database, dataset.id)


def add_known(database: Database, saved: SavedRows) -> str:
    content = saved.to_bytes()
    identity = id_of(content)
    _store(database, {"id": identity, "kind": saved.kind, "rows": len(saved.rows)}, content)
    return identity


def _store(
    database: Database, about: dict[str, Any], content: bytes, reading: bytes | None = None
) -> None:
    row = {"id": about["id"], "kind": about["kind"], "summary": about, "content": content}
    # The id is the content's hash, so the row in the way is the same file.
    with suppress(IntegrityError), database.write() as connection:
        connection.execute(insert(datasets).values(created_at=Clock(), **row))
        if reading is not None:
            connection.execute(
                insert(readings).values(dataset=row["id"], sheet="", content=reading)
            )


def summary(database: Database, dataset_id: str) -> dict[str, Any]:
    understood: dict[str, Any] = _read(database, dataset_id, datasets.c.summary)
    return understood


def summary_of_sheet(database: Database, dataset_id: str, sheet: str) -> dict[str, Any]:
    other = _reading(database, dataset_id, sheet) or _read_sheet(database, dataset_id, sheet)
    return other.summary() | {"id": dataset_id}


def summaries(database: Database) -> list[dict[str, Any]]:
    """All datasets, newest first."""
    with database.read() as connection:
        newest_first = select(datasets.c.summary).order_by(datasets.c.created_at.desc())
        return list(connection.scalars(newest_first))


def load(database: Database, dataset_id: str) -> Dataset:
    if _read(database, dataset_id, datasets.c.kind) == SavedRows.kind:
        raise InvalidFieldError("problem.dataset", "holds evaluations, which go into `known`")
    return _loaded(database, dataset_id, _read(database, dataset_id, datasets.c.created_at))


def load_known(database: Database, dataset_id: str) -> Dataset | SavedRows:
    if _read(database, dataset_id, datasets.c.kind) == SavedRows.kind:
        return SavedRows.from_bytes(_read(database, dataset_id, datasets.c.content))
    return load(database, dataset_id)


def of_problem(database: Database, problem: ProblemSpec) -> Dataset | None:
    return None if problem.dataset_id is None else load(database, problem.dataset_id)


def find(database: Database, dataset_id: str) -> Dataset | None:
    try:
        return load(database, dataset_id)
    except NotFoundError:
        return None


def remove(database: Database, dataset_id: str) -> None:
    """Delete a dataset, unless a job uses it."""
    try:
        with database.write() as connection:
            if not connection.execute(delete(datasets).where(datasets.c.id == dataset_id)).rowcount:
                raise _missing(dataset_id)
    except IntegrityError:
        users = select(jobs.c.id).where(jobs.c.dataset == dataset_id)
        knowers = select(jobs.c.id).join(known).where(known.c.dataset == dataset_id)
        with database.read() as connection:
            user = connection.scalar(users.union_all(knowers).limit(1))
        raise ConflictError(f"job {user} uses this dataset: delete the job first") from None
    database.erase_deleted()


@lru_cache(maxsize=4)
def _loaded(database: Database, dataset_id: str, created_at: float) -> Dataset:
    """`created_at` keeps the cache from answering for a file that was deleted and sent again."""
    dataset = _reading(database, dataset_id, "")
    if dataset is None:
        raise _missing(dataset_id)
    if isinstance(dataset, Table):
        return replace(dataset, sheets=lru_cache(maxsize=2)(partial(_sheet, database, dataset_id)))
    return dataset


def _sheet(database: Database, dataset_id: str, sheet: str) -> Table:
    """Another sheet of a workbook is read and stored when the first job names it."""
    if (table := _reading(database, dataset_id, sheet)) is None:
        table = _read_sheet(database, dataset_id, sheet)
        row = {"dataset": dataset_id, "sheet": sheet, "content": stored.to_bytes(table)}
        with suppress(IntegrityError), database.write() as connection:
            connection.execute(insert(readings).values(row))
    return cast(Table, table)


def _read_sheet(database: Database, dataset_id: str, sheet: str) -> Dataset:
    """The limits are checked again, because the upload checked only the sheet that it read."""
    return read_dataset(_read(database, dataset_id, datasets.c.content), Limits(), sheet)


def _reading(database: Database, dataset_id: str, sheet: str) -> Dataset | None:
    query = select(readings.c.content).filter_by(dataset=dataset_id, sheet=sheet)
    with database.read() as connection:
        content = connection.scalar(query)
    return None if content is None else stored.from_bytes(content)


def _read(database: Database, dataset_id: str, column: Column[Any]) -> Any:
    with database.read() as connection:
        found = connection.scalar(select(column).where(datasets.c.id == dataset_id))
    if found is None:
        raise _missing(dataset_id)
    return found


def _missing(dataset_id: str) -> NotFoundError:
    return NotFoundError(f"there is no dataset {dataset_id!r}")
