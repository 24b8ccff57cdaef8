"""What one application shares among its requests."""

from dataclasses import dataclass

from flask import current_app, g

from skerry_engine.spec import Limits
from skerry_service.metrics import Metrics
from skerry_service.watching import Watchers
from skerry_store.db.database import Database
from skerry_store.db.tables import ADMINISTRATORS
from skerry_worker.broker import Publisher

EXTENSION = "skerry"


@dataclass(frozen=True)
class Context:
    database: Database
    publisher: Publisher
    watchers: Watchers
    limits: Limits
    metrics: Metrics

    def close(self) -> None:
        self.publisher.close()
        self.database.close()


def database() -> Database:
    return current().database


def publisher() -> Publisher:
    return current().publisher


def watchers() -> Watchers:
    return current().watchers


def limits() -> Limits:
    return current().limits


def user() -> str | None:
    """Who makes this request, as a job's history and a row's `by` name them."""
    name: str | None = g.get("user")
    return name


def member() -> str:
    """Who owns what this request makes. It is empty for an administrator."""
    return g.get("member") or ADMINISTRATORS


def current() -> Context:
    context: Context = current_app.extensions[EXTENSION]
    return context
