"""Jobs side by side: compared on one problem, or ranked over several."""

import itertools
from collections.abc import Sequence

from pydantic import BaseModel, Field
from sqlalchemy import select

from skerry_engine.analysis import comparison
from skerry_engine.analysis.ranking.ranking import Ranking, rank
from skerry_engine.analysis.standings import Entrant, standings
from skerry_engine.analysis.summary import summed_up
from skerry_store.db.database import Database
from skerry_store.db.errors import InvalidFieldError
from skerry_store.db.tables import Status, tags
from skerry_store.db.tables import jobs as job_rows
from skerry_store.queries import chain_views
from skerry_store.queries.reading import job_number

MOST_JOBS = 50
MOST_RANKED = 2000


class Summary(BaseModel):
    """Statistics over the feasible runs."""

    feasible_runs: int
    mean: float | None
    std: float | None
    median: float | None
    best: float | None
    worst: float | None


class ComparedJob(BaseModel):
    id: str
    name: str | None
    algorithm: str
    runs: int = Field(description="The finished runs, which are the ones compared.")
    summary: Summary


class Comparison(BaseModel):
    jobs: list[ComparedJob]
    pairs: list[comparison.Pair]
    evaluations: int | None = Field(description="The budget compared at, if a run has spent more.")
    reference: list[float] | None = Field(description="Of hypervolumes, if the problem gives none.")
    notes: list[str] = Field(description="Reasons to read the tests with care.")


def compare(database: Database, job_ids: Sequence[str]) -> Comparison:
    if not 2 <= len(job_ids) <= MOST_JOBS or len(set(job_ids)) < len(job_ids):
        raise InvalidFieldError(
            "jobs", f"must name 2 to {MOST_JOBS} different jobs, separated by commas"
        )
    jobs = [chain_views.finished(chain_views.entrant(database, job_id)) for job_id in job_ids]
    _require_one_problem(jobs)
    for job in jobs:
        _require_testable(job)
    level, higher_is_better = standings(jobs), jobs[0].spec.problem.higher_is_better
    return Comparison(
        jobs=[
            ComparedJob(
                id=job.id,
                name=job.spec.name,
                algorithm=job.spec.algorithm.label,
                runs=len(runs),
                summary=summed_up(runs, higher_is_better)["summary"],
            )
            for job, runs in zip(jobs, level.runs, strict=True)
        ],
        pairs=comparison.compare(dict(zip(job_ids, level.runs, strict=True)), higher_is_better),
        evaluations=level.budget,
        reference=None if level.reference is None else level.reference.point.tolist(),
        notes=[*_notes(jobs), *level.notes()],
    )


def ranking(database: Database, job_ids: Sequence[str]) -> Ranking:
    """A job that another of them extends counts as a part of that one."""
    with database.read() as connection:
        ids = sorted(set(job_ids), key=lambda job_id: job_number(connection, job_id))
    extended = {link for job_id in ids for link in chain_views.extended(database, job_id)}
    latest = (chain_views.entrant(database, job_id) for job_id in ids if job_id not in extended)
    return rank([chain_views.finished(job) for job in latest])


def tagged(database: Database, tag: str) -> Sequence[str]:
    """The ids of the jobs that take part in a tag's ranking."""
    query = select(job_rows.c.id).join(tags).where(tags.c.tag == tag)
    with database.read() as connection:
        ids = connection.scalars(query.where(job_rows.c.status != Status.CANCELLED)).all()
    if not ids:
        raise InvalidFieldError("tag", f"no job has the tag {tag!r}, other than cancelled ones")
    if len(ids) > MOST_RANKED:
        fault = f"{len(ids):,} jobs have it; at most {MOST_RANKED:,} are ranked"
        raise InvalidFieldError("tag", fault)
    return ids


def _require_one_problem(jobs: list[Entrant]) -> None:
    problems = {job.id: comparison.essence(job.spec.problem) for job in jobs}
    for (a, first), (b, second) in itertools.pairwise(problems.items()):
        fields = first.keys() | second.keys()
        differing = sorted(field for field in fields if first.get(field) != second.get(field))
        if differing:
            where = "type" if "type" in differing else ", ".join(differing)
            raise InvalidFieldError(
                "jobs", f"{a} and {b} are on different problems: see their {where}"
            )


def _require_testable(job: Entrant) -> None:
    if job.spec.extends is not None:
        raise InvalidFieldError(
            "jobs",
            f"{job.id} goes on from {job.spec.extends}, which is deleted, so what it had found"
            " with which budget is unknown",
        )
    if len(job.runs) < comparison.FEWEST_RUNS:
        runs = job.spec.runs
        advice = " (set `runs` to 10 or more)" if runs < comparison.FEWEST_RUNS else ""
        raise InvalidFieldError(
            "jobs",
            f"{job.id} has too few runs for a rank test: {len(job.runs)} of {runs} finished, "
            f"and at least {comparison.FEWEST_RUNS} are needed{advice}",
        )


def _notes(jobs: list[Entrant]) -> list[str]:
    pairs = list(itertools.combinations((len(job.runs) for job in jobs), 2))
    notes = [
        f"Only {len(job.runs)} of the {job.spec.runs} runs of {job.id} have finished."
        for job in jobs
        if len(job.runs) < job.spec.runs
    ]
    if not all(comparison.can_be_significant(a, b, len(pairs)) for a, b in pairs):
        level = comparison.SIGNIFICANCE
        notes.append(f"Some jobs have too few runs for any difference to reach p ≤ {level}.")
    return notes
