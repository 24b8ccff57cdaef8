"""Keeps pages of other sites, open in the user's browser, away from the service."""

import ipaddress
from urllib.parse import urlsplit

from flask import Response, request

from skerry_service.errors import ApiError

_SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "font-src 'self'; img-src 'self' data: blob:; form-action 'self'; base-uri 'none'; "
        "frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    # Under "no-referrer" a browser would hide the origin of our own forms.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cache-Control": "no-store",
}


def add_security_headers(response: Response) -> Response:
    for name, value in _SECURITY_HEADERS.items():
        response.headers.setdefault(name, value)
    return response


def is_loopback(host: str) -> bool:
    """Whether this name or address can only mean the machine itself."""
    name = host.strip("[]").lower()
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"


def require_loopback_host() -> None:
    """Defeat DNS rebinding, where another site's name is pointed at this machine."""
    try:
        name = urlsplit(f"//{request.host}").hostname or ""
    except ValueError:
        name = ""
    if not is_loopback(name):
        raise ApiError(
            403,
            "Without tokens, the Host header must name this machine (localhost or 127.0.0.1). "
            "To use another name, create a token: skerry token create.",
        )


def is_from_own_page() -> bool:
    """Whether a browser vouches that one of the service's own pages made the request."""
    if request.headers.get("Sec-Fetch-Site") == "same-origin":
        return True
    host = request.host.lower()
    return request.headers.get("Origin", "").lower() in (f"http://{host}", f"https://{host}")


def refuse_other_sites() -> None:
    """Refuse what a page of another origin asks for, except following a link to us."""
    if is_from_own_page():
        return
    from_elsewhere = request.headers.get("Sec-Fetch-Site", "none") != "none"
    follows_link = request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
    if "Origin" in request.headers or (from_elsewhere and not follows_link):
        raise ApiError(403, "The request comes from a page of another origin.")
