"""From a request to a stored job: a spec, or more budget for a job that has ended."""

from functools import partial
from typing import Any

from skerry_engine.core.arrays import to_matrix
from skerry_engine.core.space import Space
from skerry_engine.evaluation.ledger import Finding, Ledger
from skerry_engine.problems.known.listed import point_used
from skerry_engine.spec import JobSpec, Limits, parse_spec
from skerry_engine.spec.extension import Question, default_sizes, extension
from skerry_engine.spec.known import Known
from skerry_engine.spec.parsing import EarlierJob
from skerry_engine.spec.variables import check_variables, space_of
from skerry_store.admin import datasets
from skerry_store.db.database import Database
from skerry_store.db.errors import ConflictError
from skerry_store.db.tables import ADMINISTRATORS, ENDED
from skerry_store.evaluations import known
from skerry_store.jobs import lifecycle
from skerry_store.jobs.lifecycle import Idempotency, Submitted
from skerry_store.jobs.rows import find_job
from skerry_store.queries import job_lists, job_views, result_views


def parse(database: Database, sent: Any, limits: Limits) -> JobSpec:
    """The spec with its defaults. A job that it names may be given by a short id."""

    def earlier_job(job_id: str) -> EarlierJob | None:
        return result_views.earlier_job(database, job_lists.full_id(database, job_id))

    find_dataset = partial(datasets.find, database)
    spec = parse_spec(sent, limits=limits, find_dataset=find_dataset, find_job=earlier_job)
    if spec.known and spec.known.job:
        spec.known.job = job_lists.full_id(database, spec.known.job)
    return spec


def submit(
    database: Database,
    sent: Any,
    limits: Limits,
    idempotency: Idempotency | None = None,
    defaults: list[str] | None = None,
    ledger: Ledger | None = None,
    user: str | None = None,
    owner: str = ADMINISTRATORS,
    earlier: dict[str, Any] | None = None,
) -> Submitted:
    spec = parse(database, sent, limits)
    if knowledge := known.gather(database, spec, limits, earlier):
        spec.known = Known(dataset=knowledge.dataset)
    defaults = default_sizes(sent) if defaults is None else defaults
    advice = " ".join(spec.problem.warnings(datasets.of_problem(database, spec.problem))) or None
    return lifecycle.submit(
        database, spec, idempotency, knowledge, defaults, advice, ledger, user, owner
    )


def extend(
    database: Database,
    job_id: str,
    evaluations: int,
    limits: Limits,
    idempotency: Idempotency | None = None,
    ledger: Ledger | None = None,
    user: str | None = None,
    owner: str = ADMINISTRATORS,
    question: Question | None = None,
) -> Submitted:
    with database.read() as connection:
        job = find_job(connection, job_id)
    defaults = job_views.default_sizes(database, job_id)
    if job.status not in ENDED:
        raise ConflictError(f"the job is {job.status}: wait for its end, or cancel it first")
    reasons = [run["stop_reason"] for run in result_views.run_results(database, job_id)]
    spec, outline = job_views.spec(database, job_id), job_views.outline(database, job_id)
    question = question or Question()
    variables = question.variables_after(spec.problem)
    sent = extension(
        job_id,
        spec,
        outline,
        evaluations,
        defaults=defaults,
        reached_target=reasons.count("target") == job.runs,
        limits=limits,
        variables=variables,
    )
    if variables and ledger and ledger.witness:
        check_variables(variables, limits)
        x = outline.space.solutions(to_matrix([ledger.witness.point]))[0]
        assert isinstance(x, dict)
        ledger = _controlled_at(x | question.earlier, space_of(variables), ledger)
    return submit(
        database, sent, limits, idempotency, defaults, ledger, user, owner, question.earlier
    )


def _controlled_at(x: object, space: Space, ledger: Ledger) -> Ledger:
    """With its witness among the new variables."""
    assert ledger.witness is not None
    try:
        witness = ledger.witness._replace(point=point_used(x, None, space))
    except ValueError:
        return ledger.after(Finding(same_objective=True))  # nothing is left to compare with
    return ledger.model_copy(update={"witness": witness})
