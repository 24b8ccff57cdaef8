"""Request bodies, read within the size limit, and JSON in both directions."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import pydantic_core
from flask import Response, abort, current_app, request
from flask.json.provider import JSONProvider

from skerry_service.context import limits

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
            abort(400, f"The JSON is nested too deeply: the limit is {DEEPEST_JSON} levels.")
        abort(400, f"The body is not valid JSON: {error}.")


def encode_json(value: object) -> bytes:
    """Strict JSON: a number that is not finite becomes null."""
    return pydantic_core.to_json(value, inf_nan_mode="null")


def streamed_json(fields: Iterable[tuple[str, object]]) -> Response:
    """An object that may be too large to hold. A value that is an iterator of lists is one list."""

    def pieces() -> Iterator[bytes]:
        for place, (key, value) in enumerate(fields):
            yield (b"," if place else b"{") + encode_json(key) + b":"
            if isinstance(value, Iterator):
                yield b"["
                yield from (
                    b"," * bool(at) + encode_json(some)[1:-1] for at, some in enumerate(value)
                )
            yield b"]" if isinstance(value, Iterator) else encode_json(value)
        yield b"}\n"

    return Response(pieces(), mimetype="application/json")


def _check_size(size: int) -> None:
    if size > (most := limits().max_body_bytes):
        limit = f"{most / 2**20:.4g} MiB ({most} bytes, SKERRY_MAX_BODY_BYTES)"
        abort(413, f"The body is larger than the limit of {limit}.")


class StrictJson(JSONProvider):
    """Keeps the order of keys, and is several times faster than the standard library."""

    def dumps(self, obj: Any, **kwargs: Any) -> str:
        return encode_json(obj).decode()

    def loads(self, s: str | bytes, **kwargs: Any) -> Any:
        return pydantic_core.from_json(s)

    def response(self, *args: Any, **kwargs: Any) -> Response:
        body = encode_json(self._prepare_response_obj(args, kwargs)) + b"\n"
        return current_app.response_class(body, mimetype="application/json")
