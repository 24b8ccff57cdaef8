"""Finding jobs: by filters, by words, or by the start of an id."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import islice
from typing import Literal

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, Connection, Executable, func, select

from skerry_store.db.database import Database
from skerry_store.db.tables import Status, jobs, known, results, specs, tags
from skerry_store.queries import job_views
from skerry_store.queries.job_views import Job
from skerry_store.queries.parameters import (
    Brief,
    Cursor,
    Limit,
    Text,
    Time,
    read_cursor,
    write_cursor,
)
from skerry_store.queries.reading import portions

# A spec can hold megabytes of data, so a page ends early rather than grow past this.
_PAGE_CHARACTERS = 8 << 20
_MOST_LABELS = 500
_SEARCHED = select(
    jobs.c.number,
    jobs.c.id,
    func.coalesce(func.nullif(jobs.c.name, ""), jobs.c.algorithm + " on " + jobs.c.problem),
    *jobs.c["problem", "algorithm", "class_name", "owner"],
    select(func.aggregate_strings(tags.c.tag, " "))
    .where(tags.c.job == jobs.c.number)
    .scalar_subquery(),
)
_SHORTEST_ID = 6  # fewer characters would match ids by chance


class JobsQuery(BaseModel):
    status: Status | None = None
    tag: Text | None = None
    algorithm: Text | None = None
    problem: Text | None = Field(None, description="A problem's type or name.")
    name: Text | None = Field(None, description="The whole name.")
    search: Text | None = Field(
        None, description="Words of the name, tags, problem, algorithm or owner; a short id."
    )
    id_prefix: Text | None = None
    owner: Text | None = Field(None, description="A member's name; empty for the administrators.")
    created_after: Time | None = None
    created_before: Time | None = None
    sort: Literal["created_at", "-created_at"] = "-created_at"
    brief: Brief = False
    limit: Limit = 100
    cursor: Cursor = None


class JobPage(BaseModel):
    items: list[Job]
    next: str | None


def page(database: Database, wanted: JobsQuery, *, latest: bool = False) -> JobPage:
    """With `latest`, a job that another extends is left out."""
    newest_first, conditions = wanted.sort == "-created_at", _conditions(wanted)
    order = jobs.c.number.desc() if newest_first else jobs.c.number.asc()
    if latest:
        extended = select(known.c.extends).where(known.c.extends.is_not(None))
        conditions.append(jobs.c.id.not_in(extended))
    if wanted.cursor is not None:
        [last] = read_cursor(wanted.cursor, 1)
        conditions.append(jobs.c.number < last if newest_first else jobs.c.number > last)
    size: ColumnElement[int] = func.coalesce(func.length(results.c.best), 0)
    if not wanted.brief:
        size += select(func.length(specs.c.spec)).filter_by(job=jobs.c.number).scalar_subquery()
    sizes = select(jobs.c.number, size).select_from(job_views.WITH_BEST).order_by(order)
    with database.read() as connection:
        if wanted.search:
            searched = _SEARCHED.where(*conditions).order_by(order)
            found = _found(connection, searched, wanted.search, wanted.limit + 1)
            conditions = [jobs.c.number.in_(found)]
        rows = connection.execute(sizes.where(*conditions).limit(wanted.limit + 1)).all()
        fitting, more = next(portions(rows, lambda row: row[1], _PAGE_CHARACTERS, wanted.limit))
        items = job_views.numbered(connection, [row.number for row in fitting], wanted.brief)
    return JobPage(items=items, next=write_cursor(fitting[-1].number) if more else None)


def full_id(database: Database, start: str) -> str:
    """The id of the only job that begins so. Any other text comes back as it is."""
    if not re.fullmatch("[0-9a-f]{4,31}", prefix := start.strip().lower()):
        return start
    with database.read() as connection:
        found = connection.scalars(select(jobs.c.id).where(jobs.c.id.startswith(prefix))).all()
    return found[0] if len(found) == 1 else start


def labels(database: Database) -> dict[str, Sequence[str]]:
    """The tags and the problems that jobs have, the most recent of them if there are very many."""
    with database.read() as connection:
        return {
            key: connection.scalars(
                select(label).group_by(label).order_by(func.max(job).desc()).limit(_MOST_LABELS)
            ).all()
            for key, label, job in (
                ("tags", tags.c.tag, tags.c.job),
                ("problems", jobs.c.problem, jobs.c.number),
            )
        }


def _conditions(wanted: JobsQuery) -> list[ColumnElement[bool]]:
    exact = {jobs.c.status: wanted.status, jobs.c.algorithm: wanted.algorithm}
    exact |= {jobs.c.name: wanted.name, jobs.c.owner: wanted.owner}
    conditions = [column == value for column, value in exact.items() if value is not None]
    if wanted.tag is not None:
        conditions.append(jobs.c.number.in_(select(tags.c.job).where(tags.c.tag == wanted.tag)))
    if wanted.problem is not None:
        problem = wanted.problem
        conditions.append((jobs.c.problem == problem) | (jobs.c.problem_type == problem))
    if wanted.id_prefix:
        conditions.append(jobs.c.id.startswith(wanted.id_prefix, autoescape=True))
    # Times are shown rounded to a microsecond. The margin keeps a job from being after itself.
    if wanted.created_after is not None:
        conditions.append(jobs.c.created_at > wanted.created_after.timestamp() + 1e-6)
    if wanted.created_before is not None:
        conditions.append(jobs.c.created_at < wanted.created_before.timestamp() - 1e-6)
    return conditions


def _found(connection: Connection, searched: Executable, search: str, count: int) -> list[int]:
    """The first jobs that show each word. Python compares, as SQL folds only some letters' case."""

    def folded(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold()

    def has_words(job_id: str, *texts: str | None) -> bool:
        shown = folded(" ".join(filter(None, texts)))
        return all(w in shown or (len(w) >= _SHORTEST_ID and job_id.startswith(w)) for w in words)

    words = folded(search).split()
    with connection.execute(searched) as rows:
        return list(islice((number for number, *texts in rows if has_words(*texts)), count))
