"""HTTP to one service: JSON both ways, retries, and refusals turned into errors.

Every request that the client makes is safe to repeat, so all of them are retried alike.
"""

import json
import math
import os
import random
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import unquote, urlencode

import urllib3

from skerry._errors import ApiError, NotFoundError, SkerryError, SpecError, UnreachableError
from skerry_engine.core.messages import hide_passwords

DEFAULT_URL = "http://127.0.0.1:8470"

_CONNECT_SECONDS = 5.0
_FIRST_CONTACT_SECONDS = 2.0
_LONGEST_PAUSE_SECONDS = 2.0
_KEPT_CONNECTIONS = 64
_PASSING_STATUSES = frozenset({429, 502, 503, 504})
_BAD_INPUT_STATUSES = frozenset({400, 413, 415, 422})


class Connection:
    """A pool of connections to one service. Threads may share it, and a fork gets its own."""

    def __init__(self, url: str, token: str | None, timeout: float, retry_seconds: float) -> None:
        # A login in the address is never sent, and would only show in messages.
        self.url = re.sub("(?<=://)[^/]*@", "", _checked_url(url), count=1)
        self.token = _checked_token(token) if token else None
        self._headers = {"Authorization": f"Bearer {self.token}"} if token else {}
        self._timeout = timeout
        self._retry_seconds = retry_seconds
        self._pools = {os.getpid(): _pool_for(self.url)}
        self._has_answered = False
        self.on_outage: Callable[[SkerryError], None] = lambda failure: None
        # Not the global generator: a user may have seeded that for their objective.
        self._jitter = random.Random()

    @property
    def _pool(self) -> urllib3.PoolManager:
        """A fork that used its parent's sockets would read answers that are meant for another."""
        process = os.getpid()
        # The parent's pool is left alone: one of its threads may have held its lock at the fork.
        return self._pools.get(process) or self._pools.setdefault(process, _pool_for(self.url))

    def get(self, path: str, **query: object) -> Any:
        return self._json(self.request("GET", path, query=query))

    def post(self, path: str, document: object = None, **options: Any) -> Any:
        """Send bytes as they are, and anything else as JSON."""
        if not isinstance(document, bytes):
            document = json.dumps({} if document is None else document).encode()
        headers = {"Content-Type": "application/json", **options.pop("headers", {})}
        return self._json(self.request("POST", path, body=document, headers=headers, **options))

    def pages(
        self, path: str, page_size: int, most: int | None = None, **query: object
    ) -> Iterator[dict[str, Any]]:
        """The pages that hold the first `most` items, or all, each fetched when it is reached."""
        left = math.inf if most is None else most
        while left > 0:
            page = self.get(path, limit=min(page_size, left), **query)
            yield page
            if page["next"] is None:
                return
            query["cursor"] = page["next"]
            left -= len(page["items"])

    def download(self, path: str, **query: object) -> Iterator[bytes]:
        response = self.request("GET", path, query=query, streamed=True)
        try:
            yield from response.stream()
        except urllib3.exceptions.HTTPError as error:
            raise UnreachableError(f"The download from {self.url} broke off.") from error
        finally:
            response.close()

    def request(
        self,
        method: str,
        path: str,
        *,
        query: Mapping[str, Any] | None = None,
        body: bytes | None = None,
        headers: Mapping[str, str] | None = None,
        streamed: bool = False,
        extra_patience: float = 0.0,
    ) -> urllib3.BaseHTTPResponse:
        given = {key: value for key, value in (query or {}).items() if value is not None}
        target = path + (f"?{urlencode(given, doseq=True)}" if given else "")
        timeout = urllib3.Timeout(
            connect=min(_CONNECT_SECONDS, self._timeout), read=self._timeout + given.get("wait", 0)
        )
        failing_since = None
        pause = 0.05
        while True:
            patience = self._retry_seconds + extra_patience
            sent = self._headers
            try:
                response = self._pool.request(
                    method,
                    self.url + target,
                    body=body,
                    headers={**sent, **(headers or {})},
                    timeout=timeout,
                    retries=False,
                    preload_content=not streamed,
                )
            except urllib3.exceptions.HTTPError as error:
                failure = UnreachableError(f"Cannot reach Skerry at {self.url}: {_cause(error)}.")
                if isinstance(error, urllib3.exceptions.ReadTimeoutError):
                    patience -= self._timeout
                elif not self._has_answered and _never_connected(error):
                    # More likely a wrong address than a restart, so say it soon.
                    patience = min(patience, _FIRST_CONTACT_SECONDS)
            else:
                self._has_answered = True
                deleted_before = method == "DELETE" and failing_since and response.status == 404
                if response.status < 300 or deleted_before:
                    return response
                if response.status == 401 and self._find_owners_token(response) != sent:
                    response.drain_conn()
                    continue
                refusal = self._refusal(response)
                if not isinstance(refusal, UnreachableError):
                    raise refusal
                failure = refusal
                asked_pause = response.headers.get("Retry-After", "")
                pause = max(pause, int(asked_pause) if asked_pause.isdecimal() else 0)
            failing_since = failing_since or time.monotonic()
            if time.monotonic() + pause > failing_since + patience:
                raise failure
            if time.monotonic() > failing_since + _FIRST_CONTACT_SECONDS:
                self.on_outage(failure)
            time.sleep(pause * self._jitter.uniform(1.0, 1.25))
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def close(self) -> None:
        self._pool.clear()

    def _find_owners_token(self, refusal: urllib3.BaseHTTPResponse) -> dict[str, str]:
        """Read the token that a service without tokens leaves its owner, and give the headers."""
        from skerry_service.auth.token_file import CHALLENGE, token_file

        # Send the token to 127.0.0.1 only, since another account could listen on ::1.
        url = self.url.replace("//localhost:", "//127.0.0.1:", 1)
        parts = urllib3.util.parse_url(url)
        if refusal.headers.get("WWW-Authenticate") == CHALLENGE:
            with suppress(OSError):
                token = token_file(str(parts.host).strip("[]"), parts.port or 80).read_text()
                self.url, self._headers = url, {"Authorization": f"Bearer {token}"}
        return self._headers

    def _json(self, response: urllib3.BaseHTTPResponse) -> Any:
        try:
            return json.loads(response.data)
        except ValueError:
            raise UnreachableError(f"What answers at {self.url} is not Skerry.") from None

    def _refusal(self, response: urllib3.BaseHTTPResponse) -> SkerryError:
        status = response.status
        try:
            problem = json.loads(response.data)
            message, errors = problem.get("detail") or problem["title"], problem.get("errors", ())
        except (ValueError, KeyError, AttributeError):
            message, errors = f"{self.url} answered {status} {response.reason}", ()
            if location := response.get_redirect_location():
                message += f" and points to {location}"
            if status < 400 or status in (404, 405, 501):
                return UnreachableError(f"{message}. Is that Skerry's address?", status=status)
        if status in _PASSING_STATUSES:
            return UnreachableError(message, errors, status)
        if status in _BAD_INPUT_STATUSES:
            # With several faults the service's message only strings them together.
            message = f"The service found {len(errors)} faults." if len(errors) > 1 else message
            return SpecError(message, errors, status)
        return (NotFoundError if status == 404 else ApiError)(message, errors, status)


def _checked_url(url: str) -> str:
    url = url.strip()
    whole = url if "://" in url else f"http://{url}"
    try:
        parts = urllib3.util.parse_url(whole)
    except ValueError:
        parts = None
    if parts is None or parts.scheme not in ("http", "https") or not parts.host:
        raise SpecError(f"{hide_passwords(url)!r} is not an address such as {DEFAULT_URL}.")
    return whole.rstrip("/")


def _checked_token(token: str) -> str:
    token = token.strip()
    if not (token.isascii() and token.isprintable()):
        raise SpecError("The token holds characters that no token has. Copy it again.")
    return token


def _pool_for(url: str) -> urllib3.PoolManager:
    """Connect directly, or through the proxy that the environment names for this address."""
    parts = urllib3.util.parse_url(url)
    is_local = parts.host in ("127.0.0.1", "localhost", "[::1]")
    if not is_local and any(name.lower().endswith("_proxy") for name in os.environ):
        from urllib.request import getproxies, proxy_bypass

        proxy = getproxies().get(str(parts.scheme))
        if proxy and not proxy_bypass(str(parts.netloc)):
            proxy = _checked_url(proxy)
            login = urllib3.util.parse_url(proxy).auth
            headers = urllib3.make_headers(proxy_basic_auth=login and unquote(login))
            return urllib3.ProxyManager(proxy, proxy_headers=headers, maxsize=_KEPT_CONNECTIONS)
    return urllib3.PoolManager(maxsize=_KEPT_CONNECTIONS)


def _never_connected(error: Exception) -> bool:
    kinds = urllib3.exceptions
    return isinstance(error, kinds.ConnectTimeoutError | kinds.SSLError | kinds.ProxyError)


def _cause(error: BaseException) -> str:
    """The system's own words from the bottom of the chain, such as "Connection refused"."""
    while below := error.__cause__ or error.__context__:
        error = below
    return getattr(error, "strerror", None) or str(error)
