"""Known evaluations from a list or a job, saved as a dataset: exact numbers, and the variables."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from skerry_engine.core.curves import stopped
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.state import decode, encode
from skerry_engine.problems.known.rows import (
    KnownRows,
    answer_parts,
    check_size,
    placed,
    without_curves,
)
from skerry_engine.spec.job import JobSpec
from skerry_engine.spec.limits import Limits
from skerry_engine.spec.problem import DeclaredSpec, Outline, ProblemSpec
from skerry_engine.spec.variables import VariableSpec, space_of

_NUMBERS_AT_ONCE = 100_000


@dataclass(frozen=True)
class SavedRows:
    kind: ClassVar[str] = "evaluations"

    rows: KnownRows
    variables: list[VariableSpec] | None
    """None where a solution is a plain list."""
    parts: dict[str, int]
    earlier: dict[str, Any] = field(default_factory=dict)
    """The value that each variable added by an extension had in all rows. It is not saved."""

    @classmethod
    def of(cls, rows: KnownRows, problem: ProblemSpec, outline: Outline) -> "SavedRows":
        return cls(rows, _variables(problem), answer_parts(outline))

    @classmethod
    def from_bytes(cls, content: bytes) -> "SavedRows":
        saved = decode(content)
        variables = saved["variables"] and [*map(VariableSpec.model_validate, saved["variables"])]
        rows = KnownRows(saved["points"], saved["answers"], saved["runs"])
        return cls(rows, variables, saved["parts"])

    def to_bytes(self) -> bytes:
        arrays = {key: getattr(self.rows, key) for key in ("points", "answers", "runs")}
        return encode({"variables": _written(self.variables), "parts": self.parts, **arrays})

    def solutions(self) -> Iterator[object]:
        points = self.rows.points
        space = None if self.variables is None else space_of(self.variables)
        step = max(1, _NUMBERS_AT_ONCE // points.shape[1])
        for start in range(0, len(points), step):
            some = points[start : start + step]
            for x in some.tolist() if space is None else space.solutions(some):
                yield {**x, **self.earlier} if isinstance(x, dict) else x


def from_saved(saved: SavedRows, spec: JobSpec, outline: Outline, limits: Limits) -> KnownRows:
    """The rows for a problem whose variables may have another order and other bounds."""
    assert spec.known is not None
    source, rows = spec.known.field, saved.rows
    check_size(len(rows), outline.space, limits, source)
    for key, width in answer_parts(outline).items():
        if not saved.parts:
            raise ValueError("only python and external jobs keep their evaluations; use start_from")
        if (had := saved.parts.get(key, 0)) != width:
            raise ValueError(f"each {key} there has {had} numbers, but the problem has {width}")
    if outline.paid and rows.answers.shape[1] != sum(outline.widths):
        saved = replace(saved, rows=(rows := _with_other_steps(rows, outline)))
    answers = rows.answers if outline.paid else np.empty((len(rows), 0))
    # As JSON, since Python takes the choices 1 and true for equal.
    then, now = (json.dumps(_written(one)) for one in (saved.variables, _variables(spec.problem)))
    if saved.variables and then == now:
        return KnownRows(rows.points, answers, rows.runs)
    place = "row {}".format
    return placed(outline.space, saved.solutions(), answers, rows.runs, place, lambda _: source)


def _with_other_steps(rows: KnownRows, outline: Outline) -> KnownRows:
    """The curves of a job with other `steps` are of no use, and nor are its stopped evaluations."""
    *widths, _ = outline.widths
    curve = rows.answers.shape[1] - sum(widths)
    kept = ~stopped(Outcomes.from_table(rows.answers, [*widths, curve]), curve // widths[0])
    answers = without_curves(rows.answers[kept, : sum(widths)], outline)
    return KnownRows(rows.points[kept], answers, rows.runs[kept])


def _variables(problem: ProblemSpec) -> list[VariableSpec] | None:
    return problem.variables if isinstance(problem, DeclaredSpec) else None


def _written(variables: list[VariableSpec] | None) -> list[dict[str, Any]] | None:
    return None if variables is None else [v.model_dump(exclude_none=True) for v in variables]
