"""The files of a job's bench: its next experiments as a sheet, and a sheet with their results."""

from contextlib import suppress
from typing import Any

import numpy as np

from skerry_engine.problems.datasets import Dataset, Table
from skerry_engine.problems.known.cells import numbers_in
from skerry_engine.problems.known.experiments import Experiments
from skerry_engine.problems.known.sheets import Sheet, blank_table, usual_headers
from skerry_engine.spec import JobSpec
from skerry_engine.spec.columns import value_columns
from skerry_store.db.database import Database
from skerry_store.db.errors import ConflictError
from skerry_store.evaluations import external, predicting
from skerry_store.queries import job_views

_MOST_ROWS = 2000
# Rows go by number, as a spreadsheet would take a candidate's id for a date.
_NUMBER, _RUN = "Experiment no.", "Run no."


def sheet_of(database: Database, job_id: str) -> Sheet:
    spec, waiting = job_views.spec(database, job_id), external.waiting(database, job_id)
    (outline, by_id), names = waiting, spec.problem.objective_names
    solutions = [one["x"] for one in external.shown(*waiting)]
    more: dict[str, list[Any]] = {_NUMBER: [one.number for one in by_id.values()]}
    more |= {_RUN: [one.run for one in by_id.values()]} if spec.runs > 1 else {}
    headers = [*more, *usual_headers(outline, names)]
    with suppress(ConflictError):  # too many variables for a model
        views = predicting.predict(database, job_id, solutions[:_MOST_ROWS])
        for at, name in enumerate(value_columns(names, outline.objectives)):
            for key, title in ("value", f"Expected {name}"), ("standard_error", f"Error of {name}"):
                numbers = (np.ravel(view[key])[at] for view in views)
                more[title] = [one and float(f"{one:.6g}") for one in numbers]
                headers.append(title)
    sheet = Sheet.of(blank_table(headers), outline, names, solutions)
    for column in sheet.table.columns:
        for row, cell in zip(sheet.rows, more.get(column.header, ()), strict=False):
            row[column] = cell
    return sheet


def results_in(table: Dataset, spec: JobSpec) -> dict[str, Any]:
    """The rows that have a result, for the page to show before any is stored, or a ValueError."""
    if not isinstance(table, Table) or table.rows > _MOST_ROWS or spec.problem.type != "external":
        raise ValueError(f"an external job takes a table of up to {_MOST_ROWS:,} rows here")
    read = Experiments(table, spec.problem.outline(), spec.problem.objective_names)
    if read.doubt:
        raise ValueError(read.doubt)
    made = ~(np.isnan(read.answers).all(axis=1) | read.under_way | read.cut_short) | read.failed
    numbers, runs = (
        numbers_in(read.unused[name]) if name in read.unused else np.full(len(made), np.nan)
        for name in (_NUMBER, _RUN)
    )
    rows = [
        {"x": x, "answers": read.answers[at].tolist(), "failed": bool(read.failed[at])}
        | {"number": numbers.item(at), "run": runs.item(at)}
        for at, x in enumerate(read.solutions())
        if made[at]
    ]
    return {"items": rows, "notes": table.notes}
