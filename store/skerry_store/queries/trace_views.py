"""How runs got to their results: their traces, and the point that their fronts are measured from.

Without a `reference`, a run stores its fronts, and their volumes are measured when they are read.
"""

from typing import Any

import numpy as np
from sqlalchemy import Connection, null, select, true

from skerry_engine.analysis import summary
from skerry_engine.analysis.history import with_front
from skerry_engine.analysis.hypervolume import Reference
from skerry_engine.core.arrays import Matrix
from skerry_engine.spec.problem import ProblemSpec
from skerry_store.db.tables import results, runs
from skerry_store.jobs import progress

# A run's own count leaves out the evaluations that it has yet to be told.
BEGUN = (
    select(progress.OF_RUN.label("evaluations"))
    .join_from(results, runs, (runs.c.job == results.c.job) & (runs.c.run == results.c.run))
    .order_by(results.c.run)
)


def rows_of(trace: bytes, result: dict[str, Any]) -> Matrix:
    """A row has the evaluations and a value, or in a history of fronts one for each objective."""
    width = len(result["reference"]) if "reference" in result else 1
    return np.frombuffer(trace, "<f8").reshape(-1, 1 + width)


def traces(
    connection: Connection, job: int, problem: ProblemSpec, run: int | None = None
) -> list[Matrix]:
    """The traces of all runs that have begun, or of `run` alone."""
    best = results.c.best if problem.objectives > 1 else null().label("best")
    query = BEGUN.add_columns(*results.c["trace", "violation", "score"], best)
    query = query.where(results.c.job == job, true() if run is None else results.c.run == run)
    return [_trace(row, -1 if problem.higher_is_better else 1) for row in connection.execute(query)]


def _trace(row: Any, sign: int) -> Matrix:
    """The stored trace, with one more row for its latest front, or for a better stored value."""
    rows = rows_of(row.trace, best := row.best or {})
    if "reference" in best:
        return with_front(rows, row.evaluations, summary.front_values(best))
    if row.violation == 0 and (not len(rows) or row.score < sign * rows[-1, 1]):
        return np.vstack([rows, [row.evaluations, sign * row.score + 0.0]])
    return rows


def front_runs(connection: Connection, job: int) -> list[dict[str, Any]]:
    """The feasible runs with their fronts' values. Empty if the problem has a `reference`."""
    feasible = (results.c.job == job) & (results.c.violation == 0)
    found = connection.scalars(select(results.c.best).where(feasible).order_by(results.c.run)).all()
    if not any("reference" in run for run in found):
        return []
    # Runs that ended before an upgrade have their fronts in their whole results alone.
    whole = select(results.c.result).where(feasible)
    return [
        run if "values" in run else connection.scalar(whole.where(results.c.run == run["run"]))
        for run in found
    ]


def shared_reference(connection: Connection, job: int) -> Reference | None:
    return summary.shared_reference(front_runs(connection, job))


def curve(
    connection: Connection, job: int, problem: ProblemSpec, run: int, point: Reference
) -> Matrix:
    """The run's hypervolume against its evaluations. It is empty if the run kept no fronts."""
    [rows] = traces(connection, job, problem, run) or [np.empty((0, 2))]
    return point.curve(rows) if rows.shape[1] > 2 else np.empty((0, 2))
