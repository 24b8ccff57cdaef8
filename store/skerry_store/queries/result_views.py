"""What a job's runs have found, so far or in the end."""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from pydantic_core import from_json
from sqlalchemy import Connection, Text, func, select, type_coerce

from skerry_engine.analysis import summary
from skerry_engine.analysis.hypervolume import Reference
from skerry_engine.spec import EarlierJob
from skerry_store.db.database import Database
from skerry_store.db.errors import NotFoundError
from skerry_store.db.tables import results
from skerry_store.queries import failure_views, job_views, trace_views
from skerry_store.queries.reading import portions, reading

_PAGE_CHARACTERS = 4 << 20
# What grows with the variables. The rest of a run's result is a few numbers.
_BULKY = ("x", "places", "front", "optima", "groups", "contributions", "fit")


def run_pages(database: Database, job_id: str) -> list[range]:
    """The runs that have begun, in stretches whose results are small enough to hold together."""
    with reading(database, job_id) as (connection, job):
        return _pages(connection, job)


def _pages(connection: Connection, job: int) -> list[range]:
    sizes = select(results.c.run, func.length(results.c.result)).where(results.c.job == job)
    rows = connection.execute(sizes.order_by(results.c.run))
    found = portions(rows, lambda row: row[1], _PAGE_CHARACTERS)
    return [range(some[0].run, some[-1].run + 1) for some, _ in found if some]


def run_results(
    database: Database, job_id: str, pages: Iterable[range] | None = None
) -> Iterator[dict[str, Any]]:
    """Their results in order. No transaction stays open while the caller takes its time."""
    for page in run_pages(database, job_id) if pages is None else pages:
        with reading(database, job_id) as (connection, job):
            found = _run_results(connection, job, page)
        while found:
            yield found.pop(0)


def _run_results(connection: Connection, job: int, page: range | None) -> list[dict[str, Any]]:
    query = trace_views.BEGUN.add_columns(type_coerce(results.c.result, Text)).where(
        results.c.job == job
    )
    if page is not None:
        query = query.where(results.c.run.between(page[0], page[-1]))
    return [from_json(text) | {"evaluations": spent} for spent, text in connection.execute(query)]


def _figures(run: dict[str, Any]) -> dict[str, Any]:
    """A run's result without its points."""
    return {key: part for key, part in run.items() if key not in _BULKY}


def run_figures(connection: Connection, job: int) -> list[dict[str, Any]]:
    """The runs' results without their points. A front is reduced to its `values`."""
    return [
        _figures(run) | ({"values": summary.front_values(run)} if "front" in run else {})
        for page in _pages(connection, job)
        for run in _run_results(connection, job, page)
    ]


def _shared_reference(database: Database, job_id: str) -> Reference | None:
    if job_views.spec(database, job_id).problem.objectives == 1:
        return None
    with reading(database, job_id) as (connection, job):
        return trace_views.shared_reference(connection, job)


def result_in_pieces(database: Database, job_id: str, *, brief: bool) -> Iterator[tuple[str, Any]]:
    """The result's fields, with few runs' points in memory at a time.

    `runs` is an iterator of lists. What sums them up comes after it, since runs go on meanwhile.
    If `brief`, only the best run has its points.
    """
    higher_is_better = job_views.spec(database, job_id).problem.higher_is_better
    point = _shared_reference(database, job_id)
    merit = partial(summary.merit, higher_is_better=higher_is_better)
    kept: list[dict[str, Any]] = []

    def whole_runs() -> Iterator[list[dict[str, Any]]]:
        best = 0
        for run in map(partial(summary.measured_from, point), run_results(database, job_id)):
            if kept and merit(run) > merit(kept[best]):
                kept[best], best = _figures(kept[best]), len(kept)
            kept.append(run if best == len(kept) else _figures(run))
            yield [run]

    if brief:
        deque(whole_runs(), maxlen=0)
    yield "runs", kept if brief else whole_runs()
    with reading(database, job_id) as (connection, job):
        failures = failure_views.of_job(connection, job)
    summed = summary.summed_up(kept, higher_is_better, failures)
    yield from (field for field in summed.items() if field[0] != "runs")


def result(database: Database, job_id: str) -> dict[str, Any]:
    """The whole result from one snapshot, for a job whose runs fit on one page."""
    higher_is_better = job_views.spec(database, job_id).problem.higher_is_better
    with reading(database, job_id) as (connection, job):
        found, failures = _run_results(connection, job, None), failure_views.of_job(connection, job)
    return summary.job_result(found, higher_is_better, failures)


def convergence(database: Database, job_id: str, points: int) -> list[dict[str, Any]]:
    problem = job_views.spec(database, job_id).problem
    point = _shared_reference(database, job_id)
    with reading(database, job_id) as (connection, job):
        begun = trace_views.BEGUN.add_columns(results.c.run).where(results.c.job == job)
        rows = connection.execute(begun).all()
        if point is None:
            traces = trace_views.traces(connection, job, problem)
        else:  # run by run, since histories of fronts are large
            traces = [trace_views.curve(connection, job, problem, row.run, point) for row in rows]
    return summary.convergence(traces, [row.evaluations for row in rows], points)


def earlier_job(database: Database, job_id: str) -> EarlierJob | None:
    """What a spec that starts from this job needs to know of it."""
    try:
        ended = job_views.get(database, job_id, brief=True).ended
        spec = job_views.spec(database, job_id)
        with reading(database, job_id) as (connection, job):
            found = run_figures(connection, job)
    except NotFoundError:
        return None
    found = summary.job_result(found, spec.problem.higher_is_better)["runs"]
    found.sort(key=lambda run: summary.merit(run, spec.problem.higher_is_better), reverse=True)
    best_first = run_results(database, job_id, (range(one["run"], one["run"] + 1) for one in found))
    members = (member for run in best_first for member in run.get("front") or [run])
    return EarlierJob(ended, (member["x"] for member in members if member["x"] is not None))
