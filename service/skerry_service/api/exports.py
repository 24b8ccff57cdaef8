"""Generations and evaluations as CSV, sent a page at a time so that memory stays flat."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from flask import Response

from skerry_engine.core.spreadsheet import inert
from skerry_engine.evaluation.record import NOTES
from skerry_engine.problems.functions.answers import LISTED_PARTS
from skerry_engine.spec.columns import numbered, value_columns, variable_columns
from skerry_engine.spec.problem import Outline
from skerry_service.bodies import encode_json
from skerry_store.db.database import Database
from skerry_store.queries import evaluation_selection, evaluation_views, generation_views, job_views
from skerry_store.queries.evaluation_views import Evaluation
from skerry_store.queries.generation_views import Selection

Row = Sequence[object]

_PAGE_ROWS = 2000


def generations(database: Database, job_id: str, wanted: Selection, start: str | None) -> Response:
    def pages(cursor: str | None) -> Iterator[bytes]:
        while True:
            rows, cursor = generation_views.page(
                database, job_id, wanted, limit=_PAGE_ROWS, cursor=cursor
            )
            yield _number_rows(rows)
            if cursor is None:
                return

    header = generation_views.columns(database, job_id)
    return _download(f"{job_id}-generations.csv", header, pages(start))


def evaluations(
    database: Database,
    job_id: str,
    wanted: evaluation_selection.Selection,
    start: str | None,
    timing: bool,
) -> Response:
    optional = evaluation_views.optional_columns(database, job_id)
    found = evaluation_views.pages(database, job_id, wanted, _PAGE_ROWS, start, timing)
    return evaluation_table(database, job_id, (page.items for page in found), optional, timing)


def evaluation_table(
    database: Database,
    job_id: str,
    found: Iterable[list[Evaluation]],
    optional: list[str],
    timing: bool,
) -> Response:
    outline = job_views.outline(database, job_id)
    last = [name for name, note in NOTES.items() if not note.timing and name != "info"] + optional
    last += [name for name, note in NOTES.items() if note.timing and timing]
    pages = (_mixed_rows(_evaluation_row(row, outline, last) for row in page) for page in found)
    names = job_views.spec(database, job_id).problem.objective_names
    header = _evaluation_header(outline, names, last)
    return _download(f"{job_id}-evaluations.csv", header, pages)


def _download(filename: str, header: Row, pages: Iterator[bytes]) -> Response:
    # The first page is read before the headers go out, so that an error gets its status.
    start = _mixed_rows([header]) + next(pages)
    return Response(
        itertools.chain([start], pages),
        mimetype="text/csv",
        headers={"Content-Disposition": f'attachment; filename="{filename}"'},
    )


def _evaluation_header(outline: Outline, names: list[str] | None, last: list[str]) -> list[str]:
    fields = ["run", "index", "value", "constraints", *(key for key, _ in _parts(outline)), *last]
    variables = (name for one in outline.space.variables for name in variable_columns(one, fields))
    listed = (name for key, width in _parts(outline) for name in numbered(key, width))
    return ["run", "index", *variables, *value_columns(names, outline.objectives), *listed, *last]


def _parts(outline: Outline) -> list[tuple[str, int]]:
    """The lists of numbers that an answer has beside its value, and their lengths."""
    return [(key, width) for key in LISTED_PARTS if (width := getattr(outline, key))]


def _evaluation_row(item: Evaluation, outline: Outline, last: list[str]) -> Row:
    row: list[object] = [item.run, item.index]
    for variable in outline.space.variables:
        given = item.x.get(variable.name)
        row += (given or [None] * variable.size) if variable.vector else [given]
    row += item.value if isinstance(item.value, list) else [item.value] * outline.objectives
    for key in LISTED_PARTS:
        row += getattr(item, key) or ()
    return [*row, *(getattr(item, name) for name in last)]


def _number_rows(rows: Sequence[Row]) -> bytes:
    """Rows of numbers and None, cut from their JSON: several times faster than the csv module."""
    if not rows:
        return b""
    return encode_json(rows)[2:-2].replace(b"],[", b"\r\n").replace(b"null", b"") + b"\r\n"


def _mixed_rows(rows: Iterable[Row]) -> bytes:
    """Rows that may hold users' text."""
    text = io.StringIO()
    csv.writer(text).writerows([_written(cell) for cell in row] for row in rows)
    return text.getvalue().encode()


def _written(cell: object) -> object:
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%dT%H:%M:%S.%fZ}"
    if isinstance(cell, bool | list | dict):
        return encode_json(cell).decode()
    return inert(cell) if isinstance(cell, str) else cell
