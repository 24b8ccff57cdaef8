"""Known evaluations that are written into a spec."""

import math
from typing import Any

import numpy as np

from skerry_engine.core.arrays import to_matrix, to_rows
from skerry_engine.core.space import Space
from skerry_engine.evaluation.record import STOPPED, WITHDRAWN
from skerry_engine.problems.functions.answers import AnswerError, AnswerShape, outcome_in
from skerry_engine.problems.known.rows import (
    EVERY_RUN,
    KnownRows,
    answer_parts,
    check_size,
    placed,
    sum_residuals,
)
from skerry_engine.spec.errors import SpecError
from skerry_engine.spec.limits import Limits
from skerry_engine.spec.problem import Outline

_FIELD = "known.evaluations"


def from_list(rows: list[Any], outline: Outline, limits: Limits) -> KnownRows:
    check_size(len(rows), outline.space, limits, _FIELD)
    parts, shape = answer_parts(outline), AnswerShape(*outline.widths)
    answers, kept = np.full((len(rows), shape.width), np.nan), []
    runs = np.full(len(rows), EVERY_RUN)
    for at, row in enumerate(rows):
        if not isinstance(row, dict):
            raise _refusal(at, "", "must be an object with x and value")
        curve = row.get("curve") if shape.steps else None
        for key in ("x",) if row.get("residuals") or curve else ("x", "value"):
            if key not in row:
                raise _refusal(at, key, f"{key} is missing")
        try:
            if curve:
                answers[at] = shape.read(outcome_in(row), curve)
            else:
                given = [n for key, width in parts.items() for n in _part(row, at, key, width)]
                answers[at, : len(given)] = given
        except AnswerError as error:
            raise _refusal(at, error.part, str(error)) from None
        if row.get("state") != WITHDRAWN and (curve or row.get("state") != STOPPED):
            kept.append(at)
        if type(run := row.get("run")) is int and 0 <= run < 2**31:
            runs[at] = run
    sum_residuals(answers, outline)
    return placed(
        outline.space,
        (rows[at]["x"] for at in kept),
        answers[kept],
        runs[kept],
        lambda row: _place(kept[row]),
        lambda row: f"{_FIELD}.{kept[row]}.x",
    )


def point_used(x: object, proposed: bytes | None, space: Space) -> bytes:
    """The point for the settings that a user tells, which may be off the bounds or the steps.

    A variable that `x` leaves out keeps its `proposed` value. A ValueError names a faulty one.
    """
    if proposed is not None and x is None:
        return proposed
    if proposed is not None and isinstance(x, dict):
        [earlier] = space.solutions(to_matrix([proposed]))
        x = {**earlier, **x} if isinstance(earlier, dict) else x
    points = space.columns_for(x, strict=False)[np.newaxis]
    return to_rows(np.where(space.strays(points), points, space.canonical(points)))[0]


def _part(row: dict[str, Any], at: int, key: str, width: int) -> list[float]:
    given = row.get(key)
    # A failure needs no other parts, and residuals need no value.
    optional = key == "value" if row.get("residuals") else _failed(row["value"])
    if given in (None, []) and (not width or optional):
        return [math.nan] * width
    items = given if isinstance(given, list) else [] if given is None else [given]
    if key == "value" and len(items) == 1 and _failed(items[0]):
        return [math.nan] * width
    if len(items) != width:
        raise _refusal(at, key, f"{key} has {len(items)} numbers, but the problem has {width}")
    if not all(item is None or type(item) in (int, float) for item in items):
        raise _refusal(at, key, f"{key} must hold numbers, or null for a failure")
    try:
        return [math.nan if item is None else float(item) for item in items]
    except OverflowError:
        raise _refusal(at, key, f"{key} is too large") from None


def _failed(value: object) -> bool:
    if isinstance(value, list):
        return any(map(_failed, value))
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def _place(at: int) -> str:
    return f"row {at}"


def _refusal(at: int, key: str, cause: str) -> SpecError:
    return SpecError.at(f"{_FIELD}.{at}.{key}".rstrip("."), f"{_place(at)}: {cause}")
