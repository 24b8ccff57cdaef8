"""The dashboard's routes. A page is an empty frame that its script fills from the API."""

import io
from functools import partial
from typing import Any
from urllib.parse import urlencode

from flask import Blueprint, Response, redirect, render_template, request, send_file
from werkzeug import Response as BaseResponse

from skerry_engine.problems.datasets import Dataset, read_dataset
from skerry_engine.problems.formula.spec import FormulaSpec
from skerry_engine.problems.functions.spec import UserSpec
from skerry_engine.problems.problem import build_problem
from skerry_engine.spec import JobSpec, SpecError
from skerry_engine.spec.algorithm import ALGORITHMS
from skerry_engine.spec.errors import blaming
from skerry_service.api.routing import read_query
from skerry_service.auth.roles import may_change
from skerry_service.bodies import read_body, read_json
from skerry_service.context import database, limits
from skerry_service.dashboard import assets, bench, evaluation_table, facts, fits, paid, pictures
from skerry_service.dashboard.landscape import survey
from skerry_service.dashboard.side_by_side import side_by_side
from skerry_store.admin import datasets
from skerry_store.db.errors import NotFoundError
from skerry_store.evaluations import submitting
from skerry_store.evaluations.history import History
from skerry_store.queries import chain_views, job_lists, job_views, result_views
from skerry_store.queries.comparison_views import MOST_JOBS

_RUN = "/pictures/<job_id>/runs/<int(max=1000000000):run>"

blueprint = Blueprint("dashboard", __name__, template_folder="templates")
blueprint.get("/assets/<path:filename>")(assets.static)
blueprint.add_app_template_global(assets.address, "asset")
for _page in ("ranking", "workers"):
    blueprint.add_url_rule(f"/{_page}", _page, partial(render_template, f"dashboard/{_page}.html"))


@blueprint.get("/")
def jobs() -> str:
    names = sorted(entry.entry_name() for entry in ALGORITHMS)
    return render_template("dashboard/jobs.html", algorithms=names, **job_lists.labels(database()))


@blueprint.get("/listing")
def listing() -> dict[str, Any]:
    """A page of jobs, in which a chain of extensions is its latest job with its `earlier` ones."""
    query = read_query(job_lists.JobsQuery).model_copy(update={"brief": True})
    # A search covers the earlier jobs of a chain too, as they may have another name or owner.
    latest = not (query.search or query.owner)
    found = job_lists.page(database(), query, latest=latest).model_dump(mode="json")
    for job in found["items"]:
        job["earlier"] = chain_views.earlier_parts(database(), job["extends"])
    return found


@blueprint.get("/new")
def new() -> tuple[str, int]:
    like = job_lists.full_id(database(), request.args.get("like", ""))
    try:
        sizes = job_views.default_sizes(database(), like) if like else []
    except NotFoundError:
        return render_template("dashboard/missing.html"), 404
    return render_template("dashboard/new.html", like=like, default_sizes=sizes), 200


@blueprint.post("/new/check")
def check() -> dict[str, Any]:
    """What is wrong with a spec, or else the parts of it that have computed defaults."""
    try:
        spec = submitting.parse(database(), read_json(), limits())
    except SpecError as refusal:
        return {"errors": refusal.errors}
    parts = {"algorithm", "stop", "islands", "runs"}
    parts |= {"problem"} if spec.problem.type == "benchmark" else set()
    return {"errors": [], "completed": spec.model_dump(include=parts)}


@blueprint.get("/compare")
def compare() -> str | BaseResponse:
    given = request.args.get("jobs", "").split(",")
    if (whole := [job_lists.full_id(database(), one) for one in given]) != given:
        return redirect(f"?{urlencode(request.args.to_dict() | {'jobs': ','.join(whole)})}")
    return render_template("dashboard/compare.html")


@blueprint.get("/jobs/<job_id>")
def job(job_id: str) -> tuple[str, int] | BaseResponse:
    if (whole := job_lists.full_id(database(), job_id)) != job_id:
        path = request.full_path.removesuffix("?").replace(job_id, whole, 1)
        return redirect(request.script_root + path)
    try:
        spec = job_views.spec(database(), job_id)
    except NotFoundError:
        return render_template("dashboard/missing.html"), 404
    keeps, several = isinstance(spec.problem, UserSpec), spec.problem.objectives > 1
    if keeps:
        paid.scan_ahead(database(), job_id)
    parts = {"keeps_evaluations": keeps, "has_front": several, "knows": bool(spec.known)}
    parts |= {"has_bench": spec.problem.type == "external", "may_change": may_change(job_id)}
    return render_template("dashboard/job.html", job_id=job_id, **parts), 200


@blueprint.get("/pictures/<job_id>")
def job_pictures(job_id: str) -> dict[str, Any]:
    """What a job's page reads once, as it does not change while the job runs."""
    spec, dataset = _inputs(job_id)
    outline = spec.problem.outline(dataset)
    return facts.about(spec, outline) | {
        **chain_views.links(database(), job_id),
        "pictures": pictures.fitting(spec, outline, dataset),
    }


@blueprint.get("/pictures/<job_ids>/curves")
def curves(job_ids: str) -> dict[str, Any]:
    return side_by_side(database(), job_ids.split(",")[:MOST_JOBS])


@blueprint.get("/pictures/<job_id>/paid/<int:objective>")
def paid_evaluations(job_id: str, objective: int) -> dict[str, Any]:
    history = History.of(database(), job_id)
    if objective >= history.outline.objectives:
        raise NotFoundError("this job has no such objective")
    return paid.drawn(history, objective)


@blueprint.get("/pictures/<job_id>/evaluations")
def evaluations(job_id: str) -> dict[str, Any] | Response:
    return evaluation_table.answer(database(), job_id, read_query(evaluation_table.TableQuery))


@blueprint.get("/pictures/<job_id>/sheet.<any(csv, xlsx):ending>")
def sheet(job_id: str, ending: str) -> Response:
    rows = bench.sheet_of(database(), job_id)
    content = rows.to_xlsx() if ending == "xlsx" else rows.to_csv().encode("utf-8-sig")
    return send_file(
        io.BytesIO(content), as_attachment=True, download_name=f"{job_id[:8]}-next.{ending}"
    )


@blueprint.post("/pictures/<job_id>/results")
def uploaded_results(job_id: str) -> dict[str, Any]:
    """It only reads the file. The page stores what the user has looked over."""
    spec = job_views.spec(database(), job_id)
    with blaming("file"):
        return bench.results_in(read_dataset(read_body(), limits()), spec)


@blueprint.get("/pictures/<job_id>/landscape")
def landscape(job_id: str) -> dict[str, Any]:
    spec, dataset = _inputs(job_id)
    return survey(spec.problem, dataset)


@blueprint.get(_RUN)
def run_result(job_id: str, run: int) -> dict[str, Any]:
    for found in result_views.run_results(database(), job_id, [range(run, run + 1)]):
        return found
    raise NotFoundError("this run has not begun")


@blueprint.get(f"{_RUN}/fit")
def fit(job_id: str, run: int) -> dict[str, Any]:
    spec, dataset = _inputs(job_id)
    if isinstance(spec.problem, FormulaSpec):
        return {"plot": fits.of_formula(spec.problem, dataset, _solution(job_id, run)["x"])}
    return {"plot": fits.by_number(point(job_id, run).get("residuals"))}


@blueprint.get(f"{_RUN}/point")
def point(job_id: str, run: int) -> dict[str, Any]:
    """What a result leaves out of a solution: its stored evaluation, or else its `constraints`."""
    (spec, dataset), solution = _inputs(job_id), _solution(job_id, run)
    place = job_views.outline(database(), job_id).space.point(solution["x"])
    if evaluate := build_problem(spec.problem, dataset).evaluate:
        excesses = evaluate(place[None]).constraints
        return {"constraints": None if excesses is None else excesses[0].tolist()}
    values = solution.get("values") or [solution["value"]]
    return evaluation_table.evaluation_of(database(), job_id, run, place, values) or {}


def _solution(job_id: str, run: int) -> dict[str, Any]:
    """A run's best, or a `member` of its front, named by its values since a front is reordered."""
    found = run_result(job_id, run)
    values = request.args.get("member", type=lambda text: [*map(float, text.split("_"))])
    for solution in found.get("front", [found]):
        if solution["x"] is not None and solution.get("values") == values:
            return dict(solution)
    raise NotFoundError("this run has no such solution")


def _inputs(job_id: str) -> tuple[JobSpec, Dataset | None]:
    spec = job_views.spec(database(), job_id)
    return spec, datasets.of_problem(database(), spec.problem)
