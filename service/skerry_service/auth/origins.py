"""Keeps other sites' pages in the user's browser, and a proxy's visitors, away from the service."""

import ipaddress
from urllib.parse import urlsplit

from flask import Response, abort, request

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
_FORWARDING_HEADERS = ("forwarded", "x-forwarded-", "x-real-ip", "via")


def add_security_headers(response: Response) -> Response:
    own = {name.lower() for name, _ in response.headers}
    response.headers.extend(one for one in _SECURITY_HEADERS.items() if one[0].lower() not in own)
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
        abort(
            403,
            "Without tokens, the Host header must name this machine (localhost or 127.0.0.1). "
            "To use another name, create a token: skerry token create.",
        )


def refuse_proxies() -> None:
    """A proxy on this machine makes the whole network look like loopback."""
    signs = [name for name, _ in request.headers if name.lower().startswith(_FORWARDING_HEADERS)]
    if request.environ["SERVER_PROTOCOL"] == "HTTP/1.0":  # nginx's default, with no such header
        signs.append("HTTP/1.0")
    if signs:
        abort(
            403,
            f"This request seems to come through a proxy ({signs[0]}), and the service has no "
            "tokens. Create one with `skerry token create`, or set SKERRY_PROXY_SIGNS_IN=true "
            "if the proxy itself keeps strangers out.",
        )


def is_from_own_page() -> bool:
    """Whether a browser vouches that one of the service's own pages made the request."""
    if request.headers.get("Sec-Fetch-Site") == "same-origin":
        return True
    host = request.host.lower()
    return request.headers.get("Origin", "").lower() in (f"http://{host}", f"https://{host}")


def refuse_other_sites() -> None:
    """Refuse what a page of another origin asks for, except following a link to us."""
    headers = request.headers
    from_elsewhere = headers.get("Sec-Fetch-Site", "none") != "none"
    follows_link = request.method == "GET" and headers.get("Sec-Fetch-Dest") == "document"
    if ("Origin" in headers or (from_elsewhere and not follows_link)) and not is_from_own_page():
        abort(403, "The request comes from a page of another origin.")
