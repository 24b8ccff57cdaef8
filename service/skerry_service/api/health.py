"""Routes for probes and monitoring."""

from typing import Literal

from flask import Response, abort
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel

import skerry_migrations
from skerry_service.api.routing import Routes
from skerry_service.context import current, database, publisher
from skerry_store.db.errors import UnavailableError
from skerry_store.queries import service_views

routes = Routes("health", "")


class Health(BaseModel):
    status: Literal["ok"]


@routes.get("/healthz")
def alive() -> Health:
    """Check that the API's process answers."""
    return Health(status="ok")


@routes.get("/readyz")
def ready() -> Health:
    """Check that a job could run: the database, the broker and a worker are there."""
    if obstacle := _obstacle():
        abort(503, obstacle)
    return Health(status="ok")


@routes.get("/metrics", texts=["text/plain"])
def metrics() -> Response:
    """Get the service's metrics, in Prometheus's text format."""
    return Response(current().metrics.text(), content_type=CONTENT_TYPE_LATEST)


def _obstacle() -> str | None:
    # Anyone may ask, so the answers name no address.
    try:
        skerry_migrations.check(database())
        if database().is_read_only():
            return "The database is read-only."
        workers = service_views.live_workers(database())
    except UnavailableError:
        return "The database is unavailable."
    except skerry_migrations.SchemaError:
        return "The database's schema does not fit this version: see `skerry migrate`."
    if not publisher().takes_messages():
        return "The broker is unreachable or read-only."
    return None if workers else "No worker is alive."
