"""Writing a run's result: whole from the run, or improved by values that it has yet to be told."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection, bindparam, insert, select, update

from skerry_engine.analysis.summary import best_fields, front_values
from skerry_engine.core.arrays import Matrix
from skerry_engine.core.ordering import rank
from skerry_engine.evaluation.log import best_of, rank_of
from skerry_engine.evaluation.record import Record, unpacked
from skerry_engine.spec.problem import Outline
from skerry_store.db.tables import results

_THE_RUN = (results.c.job == bindparam("of_job")) & (results.c.run == bindparam("of_run"))
_RANK = select(results.c.violation, results.c.score).where(_THE_RUN)
_LOCK = _RANK.with_for_update(key_share=True)
_RESULT = select(results.c.result).where(_THE_RUN).with_for_update(key_share=True)
_CHANGE = update(results).where(_THE_RUN)
_BEST_FIELDS = ("value", "x", "feasible", "violation", "places")


@dataclass(frozen=True)
class RunReport:
    """A whole run's own account of its result and progress."""

    result: dict[str, Any]
    trace: Matrix
    fraction: float
    higher_is_better: bool


@dataclass(frozen=True)
class BestFound:
    """The best of some of a run's candidates, as fields of its result."""

    fields: dict[str, Any]
    higher_is_better: bool


def found_in(records: Iterable[Record], outline: Outline) -> BestFound | None:
    """None if all have failed, and with several objectives: only its algorithm extends a front."""
    if outline.objectives > 1 or (best := best_of(records, outline)) is None:
        return None
    x = outline.space.solution(np.frombuffer(best.point, "<f8"))
    value, violation = unpacked(best.answer)[0] + 0.0, rank_of(best, outline)[0]
    fields = {"value": value, "x": x, "feasible": violation == 0, "violation": violation}
    return BestFound(fields, outline.maximize[0])


def locked(connection: Connection, job: int, run: int) -> dict[str, Any]:
    """The stored result, which nobody else can now change."""
    stored = connection.scalar(_RESULT, {"of_job": job, "of_run": run})
    return stored or {"run": run, "evaluations": 0, "generations": 0, "stop_reason": None}


def overwrite(
    connection: Connection,
    job: int,
    run: int,
    result: dict[str, Any],
    trace: Matrix | None,
    higher_is_better: bool,
) -> None:
    """Without a `trace`, the stored one stays."""
    violation, score = _rank(result, higher_is_better)
    best = None if score is None else best_fields(result)
    if best and "reference" in best:  # readers measure it anew, beside the job's other runs
        best["values"] = front_values(result).tolist()
    row: dict[str, object] = {
        "violation": violation,
        "score": score,
        "best": best,
        "result": result,
    }
    if trace is not None:
        row["trace"] = trace.astype("<f8").tobytes()
    if not connection.execute(_CHANGE, {"of_job": job, "of_run": run, **row}).rowcount:
        connection.execute(insert(results), {"job": job, "run": run, "trace": b"", **row})


def credit(connection: Connection, job: int, run: int, found: BestFound | None) -> None:
    """Show a candidate in the run's result, if it is better than what stands there."""
    if found is None:
        return
    key, own = {"of_job": job, "of_run": run}, _rank(found.fields, found.higher_is_better)
    for look in (_RANK, _LOCK):  # most are no better, and need not wait for each other
        if not _is_better(own, connection.execute(look, key).first()):
            return
    if not _is_estimate(earlier := locked(connection, job, run)):
        overwrite(connection, job, run, earlier | found.fields, None, found.higher_is_better)


def replace(connection: Connection, job: int, run: int, report: RunReport, *, final: bool) -> None:
    """Store the run's own result. Until that is final, a better stored value stays in it."""
    result = report.result
    if not (final or "front" in result or _is_estimate(result)):
        stored = connection.execute(_LOCK, {"of_job": job, "of_run": run}).first()
        if stored and _is_better(stored, _rank(result, report.higher_is_better)):
            earlier = locked(connection, job, run)
            result = result | {field: earlier[field] for field in _BEST_FIELDS if field in earlier}
    overwrite(connection, job, run, result, report.trace, report.higher_is_better)


def _is_estimate(result: dict[str, Any]) -> bool:
    """The mean of repeats of a noisy objective, which no single value can improve on."""
    return result.get("standard_error") is not None


def _rank(result: dict[str, Any], higher_is_better: bool) -> tuple[float | None, float | None]:
    violation, value = result["violation"], result["value"]
    return (violation, None) if value is None else rank(violation, value, higher_is_better)


def _is_better(own: Sequence[Any], other: Sequence[Any] | None) -> bool:
    return None not in own and (other is None or None in other or tuple(own) < tuple(other))
