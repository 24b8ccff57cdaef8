"""A chain of extensions: its links, and the one entrant that it is in a comparison."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any

from sqlalchemy import bindparam, func, select

from skerry_engine.analysis.comparison import essence
from skerry_engine.analysis.standings import Entrant, Leg
from skerry_engine.core.arrays import Matrix
from skerry_engine.spec import JobSpec
from skerry_store.db.database import Database
from skerry_store.db.errors import NotFoundError
from skerry_store.db.tables import jobs, known
from skerry_store.jobs.rows import find_job
from skerry_store.queries import job_views, result_views, trace_views
from skerry_store.queries.reading import reading


def extended(database: Database, job_id: str) -> list[str]:
    """The jobs that this one goes on from, the oldest first, back to one that is deleted."""
    earlier = jobs.alias()
    step = (
        select(earlier.c.id, earlier.c.number)
        .join_from(known, earlier, earlier.c.id == known.c.extends)
        .where(known.c.job == bindparam("job"), earlier.c.runs == bindparam("runs"))
    )
    chain: list[str] = []
    with database.read() as connection:
        job = find_job(connection, job_id)
        number = job.number
        while found := connection.execute(step, {"job": number, "runs": job.runs}).first():
            chain.insert(0, found.id)
            number = found.number
    return chain


def earlier_parts(database: Database, job_id: str | None) -> list[dict[str, Any]]:
    """This job and those before it in its chain, in brief, each with its number of `extensions`."""
    parts: list[dict[str, Any]] = []
    with database.read() as connection:
        while job_id and (number := connection.scalar(select(jobs.c.number).filter_by(id=job_id))):
            extensions = connection.scalar(select(func.count()).where(known.c.extends == job_id))
            [job] = job_views.numbered(connection, [number], brief=True)
            parts.insert(0, job.model_dump(mode="json") | {"extensions": extensions})
            job_id = job.extends
    return parts


def links(database: Database, job_id: str) -> dict[str, Any]:
    """How many evaluations a job knew at its start, and which existing jobs it is chained to."""
    later = select(jobs.c.id).join(known).where(known.c.extends == job_id).order_by(jobs.c.number)
    with reading(database, job_id) as (connection, job):
        count = connection.scalar(select(known.c.evaluations).filter_by(job=job))
        extends = select(known.c.extends).filter_by(job=job)
        earlier = connection.scalar(select(jobs.c.id).where(jobs.c.id.in_(extends)))
        neighbours = {"earlier": earlier, "later": connection.scalars(later).all()}
    return {"known": count, "extended": extended(database, job_id), "neighbours": neighbours}


def entrant(database: Database, job_id: str) -> Entrant:
    """The chain that ends in this job, with every run that has begun."""
    courses, specs = defaultdict(list), []
    for link in (*extended(database, job_id), job_id):
        specs.append(spec := job_views.spec(database, link))
        has_steps = bool(getattr(spec.problem, "steps", None))
        with reading(database, link) as (connection, job):
            for run in result_views.run_figures(connection, job):
                trace = partial(_trace, database, job, run["run"], spec)
                courses[run["run"]].append(Leg(run, spec.stop, trace, has_steps))
    return Entrant(job_id, _as_begun(specs[0], specs[-1]), list(courses.values()))


def finished(job: Entrant) -> Entrant:
    """Cuts each run back to the last job in which it finished, and drops those that never did."""
    courses = []
    for course in job.runs:
        if ends := [place for place, leg in enumerate(course) if leg.result["stop_reason"]]:
            courses.append(course[: ends[-1] + 1])
    return replace(job, runs=courses)


def _trace(database: Database, job: int, run: int, spec: JobSpec) -> Matrix:
    with database.read() as connection:
        found = trace_views.traces(connection, job, spec.problem, run)
    if not found:
        raise NotFoundError("a job was deleted while it was being compared")
    return found[0]


def _as_begun(first: JobSpec, last: JobSpec) -> JobSpec:
    """The spec that stands for a chain: its first, so that an extension is not another variant.

    `extend` changes sizes and seeds, and in 0.2.0 it added a `reference`. But a spec with `extends`
    can also be written by hand for another algorithm or problem, and then the last one counts.
    """

    def setup(spec: JobSpec) -> tuple[object, ...]:
        return spec.algorithm.label, essence(spec.problem) | {"reference": None}

    if setup(first) != setup(last):
        return last.model_copy(update={"extends": first.extends})
    return first.model_copy(update={"name": last.name, "tags": last.tags})
