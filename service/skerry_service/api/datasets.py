"""Uploading and removing the files that problems read."""

import threading
from typing import Annotated, Any

from flask import request
from pydantic import Field

from skerry_engine.spec import SpecError
from skerry_service.api.answers import DatasetSummary
from skerry_service.api.routing import Routes, listing
from skerry_service.bodies import read_body
from skerry_service.context import database, limits, member
from skerry_store.admin import datasets, users
from skerry_store.queries.parameters import Text

routes = Routes("datasets", "/v1/datasets")
Sheet = Annotated[Text | None, Field(description="Which sheet of a workbook.")]
# Parsing takes many times a file's size in memory, and threads would not make it faster.
_parsing = threading.Semaphore(2)


@routes.post("", status=201)
def upload(*, sheet: Sheet = None) -> DatasetSummary:
    """Upload a CSV, TSV, xlsx or TSPLIB file, as the body or as a multipart `file`."""
    content = _uploaded()
    with _parsing:
        summary = DatasetSummary(**datasets.add(database(), content, limits(), sheet))
    users.note_upload(database(), summary.id, member())
    return summary


@routes.get("", answer=listing("Datasets", DatasetSummary))
def list_all() -> list[dict[str, Any]]:
    """List the datasets, newest first."""
    return datasets.summaries(database())


@routes.get("/<id>")
def get(id: str, *, sheet: Sheet = None) -> DatasetSummary:
    """Get what was understood of a file, or of another of its sheets."""
    if sheet is None:
        return DatasetSummary(**datasets.summary(database(), id))
    with _parsing:
        return DatasetSummary(**datasets.summary_of_sheet(database(), id, sheet))


@routes.delete("/<id>", status=204)
def delete(id: str) -> None:
    """Delete a dataset that no job uses. A member leaves it to the others who have uploaded it."""
    if not (member() and users.give_up(database(), id, member())):
        datasets.remove(database(), id)


def _uploaded() -> bytes:
    body = read_body()
    if request.mimetype != "multipart/form-data":
        return body
    if "file" not in request.files:
        raise SpecError.at("file", "is missing: the form needs a file with this field name")
    return request.files["file"].stream.read()
