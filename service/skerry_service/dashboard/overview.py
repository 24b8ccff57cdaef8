"""The routes of the list of jobs, and of the form for a new one."""

from typing import Any

from flask import Blueprint, render_template, request

from skerry_engine.spec import SpecError
from skerry_engine.spec.algorithm import ALGORITHMS
from skerry_service.api.routing import read_query
from skerry_service.bodies import read_json
from skerry_service.context import database, limits
from skerry_store.db.errors import NotFoundError
from skerry_store.evaluations import submitting
from skerry_store.queries import chain_views, job_lists, job_views


def jobs() -> str:
    names = sorted(entry.entry_name() for entry in ALGORITHMS)
    return render_template("dashboard/jobs.html", algorithms=names, **job_lists.labels(database()))


def listing() -> dict[str, Any]:
    """A page of jobs, in which a chain of extensions is its latest job with its `earlier` ones."""
    query = read_query(job_lists.JobsQuery).model_copy(update={"brief": True})
    # An earlier job of a chain has an id of its own, and may have another name or owner.
    latest = not (query.search or query.owner)
    found = job_lists.page(database(), query, latest=latest).model_dump(mode="json")
    for job in found["items"]:
        job["earlier"] = chain_views.earlier_parts(database(), job["extends"])
    return found


def new() -> tuple[str, int]:
    like = job_lists.full_id(database(), request.args.get("like", ""))
    try:
        sizes = job_views.default_sizes(database(), like) if like else []
    except NotFoundError:
        return render_template("dashboard/missing.html"), 404
    return render_template("dashboard/new.html", like=like, default_sizes=sizes), 200


def check() -> dict[str, Any]:
    """What is wrong with a spec, or else the parts of it that have computed defaults."""
    try:
        spec = submitting.parse(database(), read_json(), limits())
    except SpecError as refusal:
        return {"errors": refusal.errors}
    parts = {"algorithm", "stop", "islands", "runs"}
    parts |= {"problem"} if spec.problem.type == "benchmark" else set()
    return {"errors": [], "completed": spec.model_dump(include=parts)}


def add_to(blueprint: Blueprint) -> None:
    blueprint.get("/")(jobs)
    blueprint.get("/listing")(listing)
    blueprint.get("/new")(new)
    blueprint.post("/new/check")(check)
