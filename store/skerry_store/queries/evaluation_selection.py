"""Which of a job's evaluations pass the filters, and in which order."""

import operator
import re
from functools import partial
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from skerry_engine.core.arrays import Indices
from skerry_engine.problems.known import EVERY_RUN
from skerry_engine.spec.problem import Outline
from skerry_store.db.errors import InvalidFieldError
from skerry_store.queries import evaluation_columns
from skerry_store.queries.evaluation_scans import FEASIBLE, STATUSES, Source
from skerry_store.queries.evaluation_search import mentioning
from skerry_store.queries.parameters import Number, Text

_COMPARISONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "!=": operator.ne,
    "==": operator.eq,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_CONDITION = re.compile(f"(.+?)({'|'.join(_COMPARISONS)})(.+)", re.DOTALL)
# An `and` inside double quotes is part of a name or a value.
_AND = re.compile(r'\s+and\s+(?=(?:[^"]*"[^"]*")*[^"]*$)', re.IGNORECASE)
_MOST_CONDITIONS = 10
FRONT = "front"  # a status that only the dashboard asks for


class Selection(BaseModel):
    run: Number | None = None
    status: Literal["feasible", "infeasible", "stopped", "failed"] | None = None
    where: Text | None = Field(None, description="Such as `value < 3 and info.mesh = fine`.")
    search: Text | None = Field(None, description="A part of a row's texts, or one of its numbers.")
    sort: Text | None = Field(None, description="A column, with `-` before it for largest first.")


def chosen_rows(
    source: Source, outline: Outline, objective_names: list[str] | None, wanted: Selection
) -> Indices:
    """Places in the scan. Rows that lack the sorted column come last, and ties keep their order."""
    scan = source.scan
    column = partial(evaluation_columns.read, source, outline, objective_names)
    kept = np.ones(len(scan), bool)
    if wanted.run is not None:
        kept &= np.isin(scan.runs, (wanted.run, EVERY_RUN))
    if wanted.status == FRONT:
        import moocore  # not at the top, where it would slow every start of the API

        kept &= scan.statuses == FEASIBLE
        lower = scan.values[kept] * np.where(outline.maximize, -1, 1)
        kept[kept] = moocore.is_nondominated(lower, keep_weakly=True) if len(lower) else []
    elif wanted.status:
        kept &= scan.statuses == STATUSES.index(wanted.status)
    try:
        for name, sign, text in _conditions(wanted.where or ""):
            kept &= column(name).compared(_COMPARISONS[sign], text)
    except ValueError as error:
        raise InvalidFieldError("where", str(error)) from None
    if wanted.search:
        kept &= mentioning(source, outline, wanted.search)
    rows = np.flatnonzero(kept)
    if not wanted.sort:
        return rows
    try:
        keys = column(wanted.sort.removeprefix("-")).sort_keys()[rows]
    except ValueError as error:
        raise InvalidFieldError("sort", str(error)) from None
    return rows[np.argsort(-keys if wanted.sort.startswith("-") else keys, kind="stable")]


def _conditions(where: str) -> list[tuple[str, str, str]]:
    parts = _AND.split(where.strip()) if where.strip() else []
    if len(parts) > _MOST_CONDITIONS:
        raise ValueError(f"takes at most {_MOST_CONDITIONS} conditions")
    conditions = []
    for part in parts:
        if not (found := _CONDITION.fullmatch(part)):
            raise ValueError(f"{part!r:.60} is not a condition such as `value < 3`")
        name, sign, text = (_unquoted(word.strip()) for word in found.groups())
        conditions.append((name, sign, text))
    return conditions


def _unquoted(word: str) -> str:
    return word[1:-1] if len(word) > 1 and word[0] == word[-1] and word[0] in "\"'" else word
