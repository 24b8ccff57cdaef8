"""The OpenAPI document, and its browser at /docs."""

import re
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from flask import Blueprint, Response, request
from pydantic import TypeAdapter

from skerry_engine.spec import JobSpec
from skerry_service.api import candidates, catalogues, datasets, health, jobs, results
from skerry_service.api.routing import Operation
from skerry_service.errors import PROBLEM_JSON, ProblemDetails

API = [module.routes for module in (jobs, results, candidates, datasets, catalogues, health)]
_IN_PATH = re.compile(r"<(?:[^>]*:)?(\w+)>")
_SCHEMAS = "#/components/schemas/"
_REFUSALS = {
    400: "The body cannot be read.",
    401: "A token is needed.",
    403: "The token may not change this, or the request comes from another site.",
    404: "There is no such job, run or dataset.",
    409: "The request does not fit the present state.",
    413: "The body is over the limit.",
    422: "The request is invalid; `errors` names the fields.",
    503: "Not available for now; try again after `Retry-After` seconds.",
}
_FILE = {"type": "string", "format": "binary"}
_EVENT = {
    "type": "object",
    "properties": {
        "event": {"enum": ["progress", "end"]},
        "data": {
            "type": "string",
            "contentMediaType": "application/json",
            "contentSchema": {"$ref": f"{_SCHEMAS}Job"},
        },
    },
}
_EXAMPLE_SPEC = {
    "problem": {"type": "benchmark", "name": "rastrigin", "dimension": 10},
    "stop": {"evaluations": 10_000},
}
# These bodies are read by the engine's own parsers, so no signature declares them.
_BODIES = {
    "/v1/jobs": {
        "application/json": {"schema": {"$ref": f"{_SCHEMAS}JobSpec"}, "example": _EXAMPLE_SPEC}
    },
    "/v1/datasets": {
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
        },
        "application/octet-stream": {"schema": _FILE},
    },
}

page = Blueprint("docs", __name__, static_folder="static", static_url_path="/docs/assets")
swagger_assets = Blueprint(
    "swagger",
    __name__,
    static_folder=str(files("flask_swagger_ui") / "dist"),
    static_url_path="/docs/swagger",
)


@page.get("/docs")
def browser() -> Response:
    return page.send_static_file("docs.html")


@page.get("/openapi.json")
def served() -> dict[str, Any]:
    """The path under which a proxy serves the API is known only from a request."""
    return document() | ({"servers": [{"url": request.script_root}]} if request.script_root else {})


@cache
def document() -> dict[str, Any]:
    paths: dict[str, dict[str, Any]] = {}
    models = {JobSpec, ProblemDetails}
    for routes in API:
        for one in (one for one in routes.operations if one.public):
            models |= {one.answer, one.inputs.get("body")} - {None, Response, dict}
            paths.setdefault(_IN_PATH.sub(r"{\1}", one.path), {})[one.method.lower()] = {
                "operationId": f"{one.method.lower()}_{routes.name}_{one.view.__name__}",
                "summary": one.view.__doc__,
                "tags": [routes.tag],
                "parameters": [*_parameters(one)],
                **_body(one),
                "responses": {str(one.status): _answer(one), **_refusals(one)},
            }
    _, schemas = TypeAdapter.json_schemas(
        [(model, "validation", TypeAdapter(model)) for model in models],
        ref_template=_SCHEMAS + "{model}",
    )
    token = {"type": "http", "scheme": "bearer"}
    return {
        "openapi": "3.1.0",
        "info": {"title": "Skerry", "version": version("skerry")},
        "tags": [{"name": routes.tag} for routes in API],
        "paths": paths,
        "components": {"schemas": schemas["$defs"], "securitySchemes": {"token": token}},
        "security": [{"token": []}, {}],
    }


def _parameters(operation: Operation) -> Iterator[dict[str, Any]]:
    for name in _IN_PATH.findall(operation.path):
        yield {"in": "path", "name": name, "required": True, "schema": {"type": "string"}}
    for place, model in (
        ("header", operation.inputs.get("headers")),
        ("query", operation.inputs["query"]),
    ):
        whole = model.model_json_schema(ref_template=_SCHEMAS + "{model}") if model else {}
        for name, schema in whole.get("properties", {}).items():
            about = {"description": schema.pop("description")} if "description" in schema else {}
            about |= {"in": place, "name": name, "required": name in whole.get("required", ())}
            # An optional parameter is left out, and is never null.
            yield about | {"schema": schema.get("anyOf", [schema])[0]}


def _body(operation: Operation) -> dict[str, Any]:
    if operation.method == "POST" and operation.path in _BODIES:
        return {"requestBody": {"required": True, "content": _BODIES[operation.path]}}
    model = operation.inputs.get("body")
    return {"requestBody": {"content": _json(model)}} if model else {}


def _answer(operation: Operation) -> dict[str, Any]:
    content = {} if operation.answer in (None, Response) else _json(operation.answer)
    for kind in operation.texts:
        content[kind] = {"schema": _EVENT if kind == "text/event-stream" else {"type": "string"}}
    return {"description": "Successful response"} | ({"content": content} if content else {})


def _refusals(operation: Operation) -> dict[str, Any]:
    possible = {
        400: bool(_body(operation)),
        404: "<" in operation.path,
        409: operation.method != "GET",
        413: operation.method != "GET",
        422: operation.path.startswith("/v1/"),
    }
    return {
        str(status): {"description": cause, "content": _json(ProblemDetails, PROBLEM_JSON)}
        for status, cause in _REFUSALS.items()
        if possible.get(status, True) or status in operation.refusals
    }


def _json(model: type, media_type: str = "application/json") -> dict[str, Any]:
    return {media_type: {"schema": {} if model is dict else {"$ref": _SCHEMAS + model.__name__}}}
