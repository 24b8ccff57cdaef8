"""The table of evaluations on a job's page, through the whole chain of extensions."""

from typing import Any, Literal

import numpy as np
from flask import Response

from skerry_engine.core.arrays import Indices, Vector
from skerry_engine.core.failures import headline
from skerry_engine.problems.known import EVERY_RUN
from skerry_service.api import exports
from skerry_service.api.routing import Format
from skerry_store.db.database import Database
from skerry_store.db.errors import InvalidFieldError
from skerry_store.evaluations.history import History
from skerry_store.queries import evaluation_views, job_views
from skerry_store.queries.evaluation_scans import FAILED, STATUSES, WITHDRAWN
from skerry_store.queries.evaluation_selection import Selection, chosen_rows
from skerry_store.queries.parameters import Limit, Number, Text

_NUMBERS_AT_ONCE = 100_000


class TableQuery(Selection):
    status: Literal[*STATUSES, "front"] | None = None  # type: ignore[valid-type]
    job: Text | None = None
    """One of the chain, or `known`."""
    timing: bool = False
    offset: Number = 0
    limit: Limit = 1000
    format: Format = "json"


def answer(database: Database, job_id: str, query: TableQuery) -> dict[str, Any] | Response:
    """Pages go by `offset`: in a live, sorted table, a cursor would skip or repeat rows."""
    names = job_views.spec(database, job_id).problem.objective_names
    with History.opened(database, job_id) as history:
        places, fault = _chosen(history, names, query)
    if query.format == "csv":
        size = max(1, _NUMBERS_AT_ONCE // (history.outline.space.dimension + 50))
        pages = (_items(history, places[at : at + size]) for at in range(0, len(places) + 1, size))
        jobs = [*filter(None, history.jobs)]
        more = evaluation_views.optional_columns(database, *jobs)
        more += ["state", "curve"] if history.outline.steps else []  # known rows may have them too
        more += ["job"] if len(jobs) > 1 or len(history.known) else []
        return exports.evaluation_table(
            database, job_id, pages, [*dict.fromkeys(more)], query.timing
        )
    first = min(query.offset, max(len(places) - 1, 0) // query.limit * query.limit)
    items = _items(history, places[first : first + query.limit])
    return {"items": [*map(vars, items)], "total": len(places), "fault": fault}


def _chosen(
    history: History, names: list[str] | None, query: TableQuery
) -> tuple[Indices, str | None]:
    """The rows that meet `where`, or if none does, those that hold the text `search`.

    The page sends one box as both, since a pasted error can look like a condition.
    """
    meeting, mentioning = (query.model_copy(update={key: None}) for key in ("search", "where"))
    places, fault = np.empty(0, np.int64), None
    try:
        if query.where:
            places = chosen_rows(history, history.outline, names, meeting)
    except InvalidFieldError as error:
        fault = error.message
    if not len(places):
        places = chosen_rows(history, history.outline, names, mentioning)
    if query.job:
        parts = [part for part, job in enumerate(history.jobs) if query.job == (job or "known")]
        places = places[np.isin(history.parts[places], parts)]
    if query.sort in ("index", "-index"):  # each job counts from 0
        sign = 1 if query.sort == "index" else -1
        places = places[np.argsort(sign * history.parts[places], kind="stable")]
    return places, None if len(places) else fault


def _items(history: History, places: Indices) -> list[Any]:
    items: list[Any] = evaluation_views.items_of(history.rows(places), history.outline, timing=True)
    for item, part, status in zip(
        items, history.parts[places], history.scan.statuses[places], strict=True
    ):
        has_cause = status == FAILED or (status == WITHDRAWN and item.error)
        vars(item).update(
            run=None if item.run == EVERY_RUN else item.run,
            job=history.jobs[part],
            status=STATUSES[status],
            cause=headline(item.error) if has_cause else None,
        )
    return items


def evaluation_of(
    database: Database, job_id: str, run: int, point: Vector, values: list[float]
) -> dict[str, Any] | None:
    """The first evaluation that gave a run this solution."""
    with History.opened(database, job_id) as history:
        scan = history.scan
        same = (scan.values == values).all(axis=1)
        if not same.any():  # under noise, a result's value is a mean
            same = (history.numbers("point", 0) == point[0]) & np.isfinite(scan.values[:, 0])
    near = np.flatnonzero(same & np.isin(scan.runs, (run, EVERY_RUN)))
    for some in np.array_split(near, 1 + len(near) * len(point) // _NUMBERS_AT_ONCE):
        for item in _items(history, some[(history.points(some) == point).all(axis=1)][:1]):
            return dict(vars(item))
    return None
