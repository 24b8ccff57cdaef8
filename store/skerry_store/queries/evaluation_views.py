"""The evaluations that a user paid for, as they were proposed, or filtered and sorted."""

import json
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import chain
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field, create_model
from sqlalchemy import exists, select, tuple_

from skerry_engine.core.arrays import finite_or_none
from skerry_engine.evaluation.record import NOTES, unpacked
from skerry_engine.problems.functions.answers import LISTED_PARTS, AnswerShape
from skerry_engine.spec.problem import Outline
from skerry_store.db import points
from skerry_store.db.database import Database, follow_indexes
from skerry_store.db.errors import InvalidFieldError
from skerry_store.db.tables import COUNTS, evaluations
from skerry_store.queries import evaluation_scans, job_views
from skerry_store.queries.evaluation_selection import Selection, chosen_rows
from skerry_store.queries.parameters import read_cursor, write_cursor
from skerry_store.queries.reading import job_number, optional, portions, reading

# With very many variables or residuals, a page ends early rather than hold more numbers than this.
_PAGE_NUMBERS = 1_000_000
# It also ends before it has this much `info`.
_PAGE_CHARACTERS = 8 << 20
_CHUNK_ROWS = 1001
_PLACE = evaluations.c["run", "index"]

_NOTE_TYPES = {"text": str, "object": dict[str, Any], "duration": float, "moment": datetime}


def _notes(*, timing: bool) -> dict[str, Any]:
    return {
        name: (_NOTE_TYPES[note.kind] | None, Field(description=note.description))
        for name, note in NOTES.items()
        if note.timing == timing
    }


class _Answered(BaseModel):
    run: int
    index: int
    x: Any
    value: float | list[float | None] | None
    constraints: list[float | None] | None
    residuals: list[float | None] | None = optional("If the problem has any.")
    equalities: list[float | None] | None = optional("If the problem has any.")
    curve: list[float | list[float] | None] | None = optional("If the problem has `steps`.")
    state: Literal["done", "failed", "stopped", "withdrawn"]


Evaluation: Any = create_model("Evaluation", __base__=_Answered, **_notes(timing=False))
TimedEvaluation: Any = create_model("TimedEvaluation", __base__=Evaluation, **_notes(timing=True))


class EvaluationPage(BaseModel):
    items: list[TimedEvaluation | Evaluation]
    next: str | None
    total: int | None = optional("With `sort` or a filter beyond `run`: the rows on all pages.")


def page(database: Database, job_id: str, *, limit: int, **query: Any) -> EvaluationPage:
    """The first of `pages`, with the fields of its `Selection` among the keywords."""
    cursor, timing = query.pop("cursor", None), query.pop("timing", False)
    return next(pages(database, job_id, Selection(**query), limit, cursor, timing))


def one(database: Database, job_id: str, run: int, index: int) -> Evaluation:
    return page(database, job_id, limit=1, cursor=write_cursor(run, index), run=run).items[0]


def pages(
    database: Database, job_id: str, wanted: Selection, limit: int, cursor: str | None, timing: bool
) -> Iterator[EvaluationPage]:
    """From the cursor on. Each is read when it is asked for, and there is at least one.

    A cursor names a page's first row, so rows that arrive meanwhile make none come twice.
    """
    outline = evaluation_scans.paid_outline(database, job_id)
    limit = min(limit, max(1, _PAGE_NUMBERS // (outline.space.dimension + sum(outline.widths))))
    start, chunk = read_cursor(cursor, 2) if cursor else None, min(limit + 1, _CHUNK_ROWS)
    if wanted.status or wanted.where or wanted.search or wanted.sort:
        rows, total = _selected(database, job_id, wanted, start, chunk)
    else:
        rows, total = _in_order(database, job_id, wanted.run, start, chunk), None
    for some, after in portions(rows, lambda row: len(row["info"] or ""), _PAGE_CHARACTERS, limit):
        cursor = after and write_cursor(after["run"], after["index"])
        yield EvaluationPage(items=items_of(some, outline, timing), next=cursor, total=total)


def _in_order(
    database: Database, job_id: str, run: int | None, start: Sequence[int] | None, chunk: int
) -> Iterator[Any]:
    """Straight from the table's index, with no scan."""
    key = max(tuple(start or (0, 0)), (run or 0, 0))
    query = select(evaluations).order_by(*_PLACE).limit(chunk)
    if run is not None:
        query = query.where(evaluations.c.run <= run)
    while True:
        with reading(database, job_id) as (connection, job):
            follow_indexes(connection)
            found = connection.execute(query.filter_by(job=job).where(tuple_(*_PLACE) >= key))
            rows = points.whole_rows(connection, job, found.mappings().all())
        yield from rows
        if len(rows) < chunk:
            return
        key = rows[-1]["run"], rows[-1]["index"] + 1


def _selected(
    database: Database, job_id: str, wanted: Selection, start: Sequence[int] | None, chunk: int
) -> tuple[Iterator[Any], int]:
    """The rows from `start` on, and how many pass the filters in all."""
    names = job_views.spec(database, job_id).problem.objective_names
    with evaluation_scans.snapshots(database, [job_id]) as [snapshot]:
        chosen = chosen_rows(snapshot, job_views.outline(database, job_id), names, wanted)
    runs, indices = snapshot.scan.runs[chosen], snapshot.scan.indices[chosen]
    found = np.flatnonzero((runs == start[0]) & (indices == start[1])) if start else [0]
    if not len(found):
        raise InvalidFieldError("cursor", "is not the `next` of a page with these filters")

    def read(at: int) -> list[Any]:
        keys = runs[at : at + chunk], indices[at : at + chunk]
        with reading(database, job_id) as (connection, job):
            return evaluation_scans.rows_at(connection, job, *keys, list(evaluations.c))

    return chain.from_iterable(map(read, range(found[0], len(chosen), chunk))), len(chosen)


def optional_columns(database: Database, *job_ids: str) -> list[str]:
    """Which of `info`, `state` and `curve` an export of these jobs needs. It may read all rows."""
    has_curve = evaluations.c.curve.is_not(None)
    telling = {"info": evaluations.c.info != "", "state": ~COUNTS | has_curve, "curve": has_curve}
    with database.read() as connection:
        of_job = evaluations.c.job.in_([job_number(connection, one) for one in job_ids])
        found = (connection.scalar(select(exists().where(of_job, one))) for one in telling.values())
        return [name for name, any_row in zip(telling, found, strict=True) if any_row]


def items_of(rows: Sequence[Any], outline: Outline, timing: bool) -> list[Evaluation]:
    numbers = np.frombuffer(b"".join(row["point"] for row in rows), "<f8")
    solutions = outline.space.solutions(numbers.reshape(-1, outline.space.dimension))
    model, shape = TimedEvaluation if timing else Evaluation, AnswerShape(*outline.widths)
    notes = {name: note.kind for name, note in NOTES.items() if timing or not note.timing}
    return [
        model(
            run=row["run"],
            index=row["index"],
            x=x,
            value=_value(_numbers(row["value"])),
            **{key: row[key] and _numbers(row[key]) for key in LISTED_PARTS},
            curve=row["curve"] and shape.curve_in(unpacked(row["curve"])),
            state=row["state"],
            **{name: _shown(row[name], kind) for name, kind in notes.items()},
        )
        for row, x in zip(rows, solutions, strict=True)
    ]


def _shown(stored: Any, kind: str) -> Any:
    return json.loads(stored) if stored and kind == "object" else stored


def _numbers(content: bytes) -> list[float | None]:
    return [finite_or_none(number) for number in np.frombuffer(content, "<f8").tolist()]


def _value(numbers: list[float | None]) -> float | list[float | None] | None:
    failed = all(number is None for number in numbers)
    return numbers[0] if failed or len(numbers) == 1 else numbers
