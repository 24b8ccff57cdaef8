"""Request bodies, read within the size limit, and JSON in both directions."""

import json
from typing import Any

import pydantic_core
from flask import Request, Response, current_app, request
from flask.json.provider import JSONProvider

from skerry_service.context import limits
from skerry_service.errors import ApiError

DEEPEST_JSON = 200  # the parser's own limit


def refuse_announced_excess() -> None:
    """Turn away a body whose length is over the limit before any of it is read."""
    _check_size(request.content_length or 0)


def read_body() -> bytes:
    # Werkzeug cuts a chunked body at its limit without a word. One more byte shows the excess.
    request.max_content_length = limits().max_body_bytes + 1
    body = request.get_data()
    _check_size(len(body))
    return body


def read_json() -> Any:
    """The body as JSON, whatever type it claims to have; None if it is empty.

    NaN and Infinity are read, so that validation can name the field that holds them.
    """
    body = read_body()
    if not body or body.isspace():
        return None
    try:
        if (encoding := json.detect_encoding(body)) != "utf-8":
            body = body.decode(encoding).encode()
        return pydantic_core.from_json(body, allow_inf_nan=True)
    except ValueError as error:
        if "recursion limit" in str(error):
            detail = f"The JSON is nested too deeply: the limit is {DEEPEST_JSON} levels."
        else:
            detail = f"The body is not valid JSON: {error}."
        raise ApiError(400, detail) from None


def encode_json(value: object) -> bytes:
    """Strict JSON: a number that is not finite becomes null."""
    return pydantic_core.to_json(value, inf_nan_mode="null")


def _check_size(size: int) -> None:
    most = limits().max_body_bytes
    if size > most:
        raise ApiError(
            413,
            f"The body is larger than the limit of {most / 2**20:.4g} MiB "
            f"({most} bytes, SKERRY_MAX_BODY_BYTES).",
        )


class BoundedRequest(Request):
    """A request whose JSON always goes through `read_json`."""

    def get_json(self, force: bool = False, silent: bool = False, cache: bool = True) -> Any:
        return read_json()


class StrictJson(JSONProvider):
    """Keeps the order of keys, and is several times faster than the standard library."""

    def dumps(self, obj: Any, **kwargs: Any) -> str:
        return encode_json(obj).decode()

    def loads(self, s: str | bytes, **kwargs: Any) -> Any:
        return pydantic_core.from_json(s)

    def response(self, *args: Any, **kwargs: Any) -> Response:
        body = encode_json(self._prepare_response_obj(args, kwargs)) + b"\n"
        return current_app.response_class(body, mimetype="application/json")
