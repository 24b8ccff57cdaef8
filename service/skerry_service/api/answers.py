"""The shapes of answers that are sent as the engine or the database made them.

They describe, and do not convert: a result must equal `skerry.run`'s key for key, and a page of
10,000 rows should not be built twice.
"""

from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, Field, create_model

from skerry_engine.analysis.importance import Share
from skerry_engine.analysis.ranking.ranking import Ranking
from skerry_store.db.tables import generations
from skerry_store.queries.comparison_views import Summary
from skerry_store.queries.failure_views import Failures
from skerry_store.queries.job_views import Best


class Individual(BaseModel):
    x: Any
    value: float | list[float | None] | None


class Individuals(BaseModel):
    generation: int | None = Field(description="Null until the island has evaluated anything.")
    items: list[Individual]
    generations: list[int] = Field(description="The generations that can be asked for.")


class FrontMember(BaseModel):
    values: list[float | None]
    x: Any


class SolverShare(BaseModel):
    type: str
    evaluations: int


class Fit(BaseModel):
    standard_errors: dict[str, float | list[float | None] | None]
    correlations: list[list[float | None]] | None = Field(description="In the order of `x`.")
    degrees_of_freedom: int
    r_squared: float | None
    notes: list[str] = Field(description="Why an error is null, or not to be trusted.")


class Contribution(BaseModel):
    gain: float | None
    evaluations: int
    curve: list[list[float]] = Field([], description="A group's `[generation, best]` pairs.")


class RunResult(Best):
    x: Any = Field(None, description="With `brief`, only the best run has it.")
    evaluations: int
    generations: int
    stop_reason: str | None
    optima: list[Individual] = Field([], description="From a niching algorithm.")
    front: list[FrontMember] = Field([], description="With several objectives.")
    solvers: list[SolverShare] = Field([], description="What `auto` ran.")
    fit: Fit | None = Field(None, description="Of a least-squares run that has ended.")
    groups: list[list[int | str]] = Field([], description="Of variables, from `cooperative`.")
    contributions: list[Contribution] = Field(
        [],
        description="Of each group of several variables, then of all the single ones. "
        "With `ccga1` and `ccga2`, of each species.",
    )


class Result(BaseModel):
    best: Best | None
    runs: list[RunResult]
    summary: Summary
    reference: list[float] | None = Field(None, description="Of hypervolumes, if none is given.")
    failures: Failures | None = Field(None, description="Only if evaluations have failed.")


_STORED: dict[str, Any] = {
    str(column.name): column.type.python_type | None if column.nullable else column.type.python_type
    for column in generations.c
    if column.name != "job"
}
_VOLUME: Any = float | None, Field(None, description="With several objectives.")
GenerationRow: Any = create_model("GenerationRow", **_STORED, hypervolume=_VOLUME)


class GenerationPage(BaseModel):
    items: list[GenerationRow]
    next: str | None


class ConvergencePoint(BaseModel):
    evaluations: int
    mean: float | None
    median: float | None
    q1: float | None
    q3: float | None


class ImportanceAnswer(BaseModel):
    items: list[Share] = Field(description="The largest first, summing to 1; or none yet.")
    notes: list[str] = Field(description="Reasons to read them with care.")


class Prediction(BaseModel):
    value: float | list[float | None] | None = Field(description="Null while too little is known.")
    standard_error: float | list[float | None] | None


@dataclass(frozen=True)
class RankingAnswer(Ranking):
    """The best algorithm comes first, in `algorithms` and in each problem's `cells`."""


class CatalogueEntry(BaseModel, extra="allow"):
    name: str
    description: str
    parameters: dict[str, Any] = Field(description="A JSON Schema for each parameter.")


class DatasetSummary(BaseModel, extra="allow"):
    """What was understood of a file, such as a table's `rows` and `columns`."""

    id: str
    kind: str
