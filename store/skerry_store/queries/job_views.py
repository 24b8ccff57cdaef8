"""A job as users see it, and its spec."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any

from pydantic import BaseModel, Field, field_validator
from sqlalchemy import Connection, bindparam, func, select

from skerry_engine.analysis.summary import job_result
from skerry_engine.core.messages import storable
from skerry_engine.spec import JobSpec
from skerry_engine.spec.problem import Outline
from skerry_store.admin import datasets
from skerry_store.db.database import Database
from skerry_store.db.tables import ACTIVE, ENDED, Status, jobs, known, ledgers, results, specs, tags
from skerry_store.jobs import progress
from skerry_store.jobs.rows import find_job, is_paid
from skerry_store.queries import failure_views, trace_views, waiting_views
from skerry_store.queries.failure_views import Failures
from skerry_store.queries.reading import optional, reading

_SMALL_SPEC, _ANY_SPEC = 1 << 20, 1 << 30  # characters


class Progress(BaseModel):
    evaluations: int
    fraction: float


class Best(BaseModel):
    run: int
    value: float | None
    x: Any
    feasible: bool
    standard_error: float | None = optional("Under noise, of the mean that `value` then is.")
    estimated: bool = Field(
        False,
        description="Present where `value` is an estimate of a front's hypervolume.",
        exclude_if=lambda estimated: not estimated,
    )
    reference: list[float] | None = optional("Of the hypervolume, if the problem gives none.")
    places: list[str] | None = optional("The names along a tour, where its table has them.")


class Failure(BaseModel):
    message: str
    traceback: str | None = None
    x: Any = None

    @field_validator("message", "traceback", mode="before")
    @classmethod
    def _spell_out_surrogates(cls, text: str | None) -> str | None:
        return text and storable(text)


class Job(BaseModel):
    id: str
    status: Status
    owner: str | None = Field(description="The member who submitted it; null for an administrator.")
    waiting: str | None = Field(
        description="Why it makes no progress just now, if it is under way."
    )
    # Generators of clients would name the default title "Job" + "Spec", like the JobSpec itself.
    spec: dict[str, Any] = Field(title="Stored Spec", description="With every default filled in.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    progress: Progress
    best: Best | None
    error: Failure | None
    failures: Failures | None = Field(description="The failed evaluations, if there are any.")
    extends: str | None = Field(description="The job that this one goes on from.")
    warnings: list[str] = Field(description="What its user should know, and is no error.")
    computed_with: list[Any] = Field(description="The platforms that have worked on the job.")

    @property
    def ended(self) -> bool:
        return self.status in ENDED


_RANKED = results.alias("ranked")
_BEST_RUN = (
    select(_RANKED.c.run)
    .where(_RANKED.c.job == jobs.c.number, _RANKED.c.score.is_not(None))
    .order_by(_RANKED.c.violation, _RANKED.c.score, _RANKED.c.run)
    .limit(1)
    .correlate(jobs)
    .scalar_subquery()
)
WITH_BEST = jobs.outerjoin(results, (results.c.job == jobs.c.number) & (results.c.run == _BEST_RUN))
_BRIEF = (
    select(jobs, progress.OF_JOB.label("spent"), results.c.best, known.c.extends, known.c.warnings)
    .add_columns(select(ledgers.c.warnings).filter_by(job=jobs.c.number).label("controls"))
    .select_from(WITH_BEST.outerjoin(known, known.c.job == jobs.c.number))
    .where(jobs.c.number.in_(bindparam("numbers")))
)
_FULL = _BRIEF.add_columns(select(specs.c.spec).filter_by(job=jobs.c.number).label("spec"))


def get(database: Database, job_id: str, *, brief: bool = False) -> Job:
    """The job. If `brief`, its spec holds only what a list of jobs shows."""
    with reading(database, job_id) as (connection, job):
        return numbered(connection, [job], brief)[0]


def numbered(connection: Connection, numbers: Sequence[int], brief: bool) -> list[Job]:
    """The jobs with these numbers, in the same order."""
    rows = connection.execute(_BRIEF if brief else _FULL, {"numbers": numbers}).all()
    shown = _brief_specs(connection, rows) if brief else [row.spec for row in rows]
    failures = failure_views.of_jobs(connection, [row.number for row in rows if is_paid(row)])
    active = [row.number for row in rows if row.status in ACTIVE]
    reasons = waiting_views.of_jobs(connection, active)
    views = {}
    for row, spec in zip(rows, shown, strict=True):
        warnings = *(row.warnings or ()), row.advice, *(row.controls or ())
        derived = {
            "owner": row.owner or None,
            "waiting": reasons.get(row.number),
            "spec": spec,
            "progress": {
                "evaluations": row.spent,
                "fraction": progress.fraction_with(row, row.spent),
            },
            "best": _best(connection, row),
            "failures": failures.get(row.number),
            "warnings": [*filter(None, warnings)],
        }
        views[row.number] = Job.model_validate(row._asdict() | derived)
    return [views[number] for number in numbers]


def owner_of(database: Database, job_id: str) -> str:
    with database.read(single=True) as connection:
        return str(find_job(connection, job_id).owner)


def default_sizes(database: Database, job_id: str) -> list[str]:
    """The sizes that the job left to its algorithm."""
    with reading(database, job_id) as (connection, job):
        return connection.scalar(select(specs.c.default_sizes).filter_by(job=job)) or []


def spec(database: Database, job_id: str) -> JobSpec:
    owner_of(database, job_id)  # refuses a deleted job, which may still be in a cache
    found = _small_spec(database, job_id, _SMALL_SPEC) or _any_spec(database, job_id, _ANY_SPEC)
    assert found is not None
    return found


@lru_cache(maxsize=8)
def outline(database: Database, job_id: str) -> Outline:
    """The variables, objectives and constraints of a job's problem. It may since be deleted."""
    problem = spec(database, job_id).problem
    return problem.outline(datasets.of_problem(database, problem))


def _parsed_spec(database: Database, job_id: str, longest: int) -> JobSpec | None:
    query = select(specs.c.spec).where(func.length(specs.c.spec) <= longest)
    with reading(database, job_id) as (connection, job):
        stored = connection.scalar(query.filter_by(job=job))
    return None if stored is None else JobSpec.model_validate(stored)


# As objects, a spec takes many times the memory of its text, so fewer large ones are kept.
_small_spec, _any_spec = lru_cache(8)(_parsed_spec), lru_cache(2)(_parsed_spec)


def _best(connection: Connection, row: Any) -> Any:
    """Each run's stored hypervolume has its own reference point, so fronts are measured anew."""
    is_front = row.best and row.best["x"] is None
    fronts = trace_views.front_runs(connection, row.number) if is_front and row.runs > 1 else []
    return job_result(fronts, higher_is_better=True)["best"] if fronts else row.best


def _brief_specs(connection: Connection, rows: Sequence[Any]) -> list[dict[str, Any]]:
    labels: dict[int, list[str]] = {row.number: [] for row in rows}
    for number, tag in connection.execute(select(tags).where(tags.c.job.in_(labels))):
        labels[number].append(tag)
    return [
        {
            "name": row.name,
            "tags": sorted(labels[row.number]),
            "problem": {"type": row.problem_type, "name": row.problem},
            "algorithm": {"type": row.algorithm}
            | ({"name": row.class_name} if row.class_name else {}),
            "runs": row.runs,
        }
        for row in rows
    ]
