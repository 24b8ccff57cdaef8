"""Scripts and styles. Their addresses hold a hash of them all, so a browser loads each once."""

import hashlib
import re
from functools import cache
from pathlib import Path

from flask import Response, send_from_directory, url_for

_FOLDER = Path(__file__).with_name("static")
_SHEETS = ("theme", "layout", "controls", "forms", "tables", "charts", "paid", "bench")
_STYLES = ["vendor/uplot/uPlot.min.css", *(f"css/{sheet}.css" for sheet in _SHEETS)]


@cache
def _version() -> str:
    contents = (path.read_bytes() for path in sorted(_FOLDER.rglob("*.*")))
    return hashlib.sha256(b"".join(contents)).hexdigest()[:12]


def address(name: str) -> str:
    return url_for("dashboard.static", filename=f"{_version()}/{name}")


def static(filename: str) -> Response:
    """`css/all.css` is the style sheets joined, since each request delays a first visit."""
    if (name := re.sub("^[0-9a-f]{12}/", "", filename)) == "css/all.css":
        styles = b"\n".join((_FOLDER / path).read_bytes() for path in _STYLES)
        response = Response(styles, mimetype="text/css")
    else:
        response = send_from_directory(_FOLDER, name)
    if filename.startswith(_version()):
        response.headers["Cache-Control"] = "max-age=31536000, immutable"
    return response
