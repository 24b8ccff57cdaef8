"""Counting, in a cancelled job's result, the stored values that its runs were never told."""

from typing import Any

import numpy as np
from sqlalchemy import select

from skerry_engine.spec.problems.base import Outline
from skerry_store import history, job_views
from skerry_store.candidates import Evaluation, all_evaluations
from skerry_store.database import Database
from skerry_store.job_rows import change_job, lock_job
from skerry_store.tables import results, runs

_NOTHING_YET = {
    "value": None,
    "x": None,
    "feasible": False,
    "violation": None,
    "evaluations": 0,
    "generations": 0,
    "stop_reason": None,
}


def credit(database: Database, job_id: str, job: int) -> None:
    """Safe to repeat. A front is left as it is, because only its algorithm can extend it."""
    outline = job_views.outline(database, job_id)
    if outline.objectives > 1:
        return
    of_run = (results.c.job == runs.c.job) & (results.c.run == runs.c.run)
    with database.read() as connection:
        begun = connection.execute(
            select(runs.c.run, runs.c.evaluations, results.c.result, results.c.trace)
            .outerjoin_from(runs, results, of_run)
            .where(runs.c.job == job, runs.c.evaluations > 0)
        ).all()
    for run, count, told, trace in begun:
        result = told or {"run": run, **_NOTHING_YET}
        if result["evaluations"] >= count:
            continue
        result = {**result, "evaluations": count}
        for evaluation in all_evaluations(database, job, run):
            result |= _improvement(evaluation, result, outline)
        curve = np.frombuffer(trace or b"", "<f8").reshape(-1, 2)
        if result["feasible"]:
            curve = np.vstack([curve, [count, result["value"]]])
        standing = history.Standing(result, curve, 0.0, higher_is_better=outline.maximize[0])
        with database.write() as connection:
            locked = lock_job(connection, job_id)
            best_run = history.set_standing(connection, job, run, standing)
            change_job(connection, locked, best_run=best_run)


def _improvement(evaluation: Evaluation, best: dict[str, Any], outline: Outline) -> dict[str, Any]:
    numbers = np.frombuffer(evaluation.value + (evaluation.constraints or b""), "<f8")
    value, violation = float(numbers[0]) + 0.0, float(np.maximum(numbers[1:], 0).sum())
    sign = -1 if outline.maximize[0] else 1
    if not np.isfinite(value + violation) or (
        best["value"] is not None
        and (violation, sign * value) >= (best["violation"], sign * best["value"])
    ):
        return {}
    x = outline.space.solution(np.frombuffer(evaluation.point, "<f8"))
    return {"value": value, "x": x, "feasible": violation == 0, "violation": violation}
