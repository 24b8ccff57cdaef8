"""What the service offers: algorithms, problems, the spec's schema, workers and their use."""

from functools import cache
from typing import Any

from skerry_engine.spec import JobSpec, algorithm_catalogue, problem_catalogue
from skerry_service.api.answers import CatalogueEntry
from skerry_service.api.routing import Routes, listing
from skerry_service.context import database
from skerry_store.queries import service_views
from skerry_store.queries.service_views import Usage, Worker

routes = Routes("catalogues", "/v1")
_CATALOGUE = listing("Catalogue", CatalogueEntry)


@routes.get("/algorithms", answer=_CATALOGUE)
@cache
def algorithms() -> list[dict[str, Any]]:
    """List the algorithms and their parameters."""
    return algorithm_catalogue()


@routes.get("/problems", answer=_CATALOGUE)
@cache
def problems() -> list[dict[str, Any]]:
    """List the problems and their parameters."""
    return problem_catalogue()


@routes.get("/schema", answer=dict)
@cache
def schema() -> dict[str, Any]:
    """Get the JSON Schema of a job's spec, for editors and forms."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | JobSpec.model_json_schema()


@routes.get("/workers", answer=listing("Workers", Worker))
def workers() -> list[Worker]:
    """List the live worker processes."""
    return service_views.live_workers(database())


@routes.get("/usage", answer=listing("Usages", Usage))
def usage() -> list[Usage]:
    """List what each user has had of the workers."""
    return service_views.usage(database())
