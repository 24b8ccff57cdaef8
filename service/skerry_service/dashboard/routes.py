"""The dashboard's routes. A page is an empty frame that its script fills from the API."""

import io
from functools import partial
from typing import Any
from urllib.parse import urlencode

from flask import Blueprint, Response, redirect, render_template, request, send_file
from werkzeug import Response as BaseResponse

from skerry_engine.problems.datasets import Dataset, read_dataset
from skerry_engine.problems.functions.spec import UserSpec
from skerry_engine.problems.problem import build_problem
from skerry_engine.spec import JobSpec, SpecError
from skerry_service.api.routing import read_query
from skerry_service.auth.roles import may_change
from skerry_service.bodies import read_body
from skerry_service.context import database, limits
from skerry_service.dashboard import (
    bench,
    evaluation_table,
    facts,
    overview,
    paid,
    pictures,
    residuals,
    side_by_side,
)
from skerry_service.dashboard.fitted_curve import fitted_curve
from skerry_service.dashboard.landscape import survey
from skerry_store.admin import datasets
from skerry_store.db.errors import NotFoundError
from skerry_store.evaluations.history import History
from skerry_store.queries import chain_views, job_lists, job_views, result_views
from skerry_store.queries.comparison_views import MOST_JOBS

blueprint = Blueprint(
    "dashboard",
    __name__,
    template_folder="templates",
    static_folder="static",
    static_url_path="/assets",
)
_RUN = "/pictures/<job_id>/runs/<int(max=1000000000):run>"
overview.add_to(blueprint)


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
    parts = {"keeps_evaluations": keeps, "has_front": several, "knows": bool(spec.known)}
    parts |= {"has_bench": spec.problem.type == "external", "may_change": may_change(job_id)}
    return render_template("dashboard/job.html", job_id=job_id, **parts), 200


for _page in ("ranking", "workers"):
    blueprint.add_url_rule(f"/{_page}", _page, partial(render_template, f"dashboard/{_page}.html"))


@blueprint.get("/pictures/<job_id>")
def job_pictures(job_id: str) -> dict[str, Any]:
    """What a job's page needs to know once: it follows from the spec alone."""
    spec, dataset = _inputs(job_id)
    outline = spec.problem.outline(dataset)
    return facts.about(spec, outline) | {
        **chain_views.links(database(), job_id),
        "pictures": pictures.fitting(spec, outline, dataset),
    }


@blueprint.get("/pictures/<job_ids>/curves")
def curves(job_ids: str) -> dict[str, Any]:
    return side_by_side.of_jobs(database(), job_ids.split(",")[:MOST_JOBS])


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
    try:
        return bench.results_in(read_dataset(read_body(), limits()), spec)
    except ValueError as error:
        raise SpecError.at("file", str(error)) from None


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
    curve = fitted_curve(*_inputs(job_id), _solution(job_id, run)["x"])
    if curve is None:
        raise NotFoundError("this job has no fitted curve")
    return curve


@blueprint.get(f"{_RUN}/residuals")
def best_residuals(job_id: str, run: int) -> dict[str, Any]:
    spec, dataset = _inputs(job_id)
    if isinstance(spec.problem, UserSpec):
        return {"plot": residuals.by_number(point(job_id, run).get("residuals"))}
    return {"plot": residuals.of_formula(spec, dataset, _solution(job_id, run)["x"])}


@blueprint.get(f"{_RUN}/point")
def point(job_id: str, run: int) -> dict[str, Any]:
    """What a result leaves out of a solution: its stored evaluation, or else its `constraints`."""
    (spec, dataset), solution = _inputs(job_id), _solution(job_id, run)
    place = job_views.outline(database(), job_id).space.point(solution["x"])
    if evaluate := build_problem(spec.problem, dataset).evaluate:
        excesses = evaluate(place[None]).constraints
        return {"constraints": None if excesses is None else facts.strict_numbers(excesses[0])}
    values = solution.get("values") or [solution["value"]]
    return evaluation_table.evaluation_of(database(), job_id, run, place, values) or {}


def _solution(job_id: str, run: int) -> dict[str, Any]:
    """A run's best, or the `member` of its front. That goes by its values, as a front changes."""
    found = run_result(job_id, run)
    values = request.args.get("member", type=lambda text: [*map(float, text.split("_"))])
    for solution in found.get("front", [found]):
        if solution["x"] is not None and solution.get("values") == values:
            return dict(solution)
    raise NotFoundError("this run has no such solution")


def _inputs(job_id: str) -> tuple[JobSpec, Dataset | None]:
    spec = job_views.spec(database(), job_id)
    return spec, datasets.of_problem(database(), spec.problem)
