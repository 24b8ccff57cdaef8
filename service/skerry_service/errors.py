"""Every refusal as problem JSON (RFC 9457)."""

import logging
from collections.abc import Sequence
from http import HTTPStatus

from flask import Response, g, request
from pydantic import BaseModel
from werkzeug.exceptions import HTTPException

from skerry_engine.core.messages import storable
from skerry_engine.problems.datasets import DatasetError
from skerry_engine.spec import SpecError
from skerry_store.db.errors import ConflictError, InvalidFieldError, NotFoundError, UnavailableError

PROBLEM_JSON = "application/problem+json"
# A message may quote the input, which can be megabytes long.
_LONGEST_MESSAGE = 2000

_log = logging.getLogger(__name__)


class Fault(BaseModel):
    field: str
    message: str


class ProblemDetails(BaseModel):
    type: str
    title: str
    status: int
    detail: str
    errors: list[Fault] = []


def problem(status: int, detail: str, faults: Sequence[Fault] = ()) -> Response:
    title = HTTPStatus(status).phrase
    details = ProblemDetails(
        type="about:blank", title=title, status=status, detail=_short(detail), errors=list(faults)
    )
    body = details.model_dump_json(exclude_defaults=True) + "\n"
    headers = {"Retry-After": "2"} if status == 503 else {}
    return Response(body, status, headers, content_type=PROBLEM_JSON)


def challenge(status: int, detail: str, scheme: str) -> Response:
    """A refusal that says which token is wanted."""
    response = problem(status, detail)
    response.headers["WWW-Authenticate"] = scheme
    return response


def answer_error(error: Exception) -> Response:
    match error:
        case SpecError():
            return _invalid(*((fault.field, fault.message) for fault in error.errors))
        case InvalidFieldError():
            return _invalid((error.field, error.message))
        case DatasetError():
            return _invalid(("file", str(error)))
        case NotFoundError():
            return problem(404, str(error))
        case ConflictError():
            return problem(409, str(error))
        case UnavailableError():
            _log.warning("%s", error, extra=_whereabouts())
            # The cause names the database's address, which is not for strangers.
            return problem(503, "The database is unavailable." if g.get("stranger") else str(error))
        case HTTPException(code=int(status)):
            response = problem(status, error.description or error.name)
            response.headers.extend(one for one in error.get_headers() if one[0] != "Content-Type")
            return response
    _log.error("A request failed", exc_info=error, extra=_whereabouts())
    return problem(500, "Skerry has a bug here. The service's log has the details.")


def _invalid(*faults: tuple[str, str]) -> Response:
    detail = "; ".join(f"{field}: {message}" if field else message for field, message in faults)
    return problem(
        422, detail, [Fault(field=_short(at), message=_short(why)) for at, why in faults]
    )


def _whereabouts() -> dict[str, str | None]:
    return {"route": request.endpoint, "job": (request.view_args or {}).get("id")}


def _short(text: str) -> str:
    if len(text) > _LONGEST_MESSAGE:
        text = f"{text[: _LONGEST_MESSAGE // 2]} … {text[-_LONGEST_MESSAGE // 2 :]}"
    return storable(text)
