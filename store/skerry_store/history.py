"""Writing what a run leaves behind: generations, populations and its result so far."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from skerry_engine.arrays import Matrix
from skerry_engine.records import GENERATION_COLUMNS, Population
from skerry_store.bulk import insert_matrix, insert_rows
from skerry_store.tables import generations, populations, results

_FORGET_LATEST = delete(populations).where(
    populations.c.job == bindparam("job"),
    populations.c.run == bindparam("run"),
    populations.c.island.in_(bindparam("islands")),
    ~populations.c.kept,
)
_CHANGE_RESULT = update(results).where(
    results.c.job == bindparam("of_job"), results.c.run == bindparam("of_run")
)
_BEST_RUN = (
    select(results.c.run)
    .where(results.c.job == bindparam("job"), results.c.score.is_not(None))
    .order_by(results.c.violation, results.c.score, results.c.run)
    .limit(1)
)


@dataclass(frozen=True)
class Standing:
    """How a whole run stands."""

    result: dict[str, Any]
    trace: Matrix
    fraction: float
    higher_is_better: bool


def add_generations(connection: Connection, job: int, run: int, rows: Matrix) -> None:
    insert_matrix(connection, generations, {"job": job, "run": run}, GENERATION_COLUMNS, rows)


def add_populations(connection: Connection, job: int, run: int, frames: list[Population]) -> None:
    if not frames:
        return
    replaced = [frame.island for frame in frames if not frame.kept]
    connection.execute(_FORGET_LATEST, {"job": job, "run": run, "islands": replaced})
    insert_rows(
        connection,
        populations,
        ("job", "run", "island", "kept", "generation", "content"),
        [(job, run, one.island, one.kept, one.generation, one.to_bytes()) for one in frames],
    )


def set_standing(connection: Connection, job: int, run: int, standing: Standing) -> int | None:
    """Replace the run's result, and return the number of the job's best run."""
    result = standing.result
    value, violation = result["value"], result["violation"]
    best = {key: result[key] for key in ("run", "value", "x", "feasible")}
    row = {
        "violation": violation,
        "score": -value if value is not None and standing.higher_is_better else value,
        "best": None if value is None else best,
        "result": result,
        "trace": standing.trace.astype("<f8").tobytes(),
    }
    if not connection.execute(_CHANGE_RESULT, {"of_job": job, "of_run": run, **row}).rowcount:
        connection.execute(insert(results), {"job": job, "run": run, **row})
    best_run: int | None = connection.scalar(_BEST_RUN, {"job": job})
    return best_run
