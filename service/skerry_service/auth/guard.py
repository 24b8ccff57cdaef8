"""The check that every request passes before it reaches a route."""

import time

from flask import abort, g, request
from werkzeug import Response

from skerry_service.auth import origins, roles
from skerry_service.auth.owner import Owner
from skerry_service.auth.sign_in import COOKIE, bearer, instead_of_page
from skerry_service.context import database
from skerry_service.errors import challenge
from skerry_service.together import Together
from skerry_store.admin import tokens

_OPEN_ENDPOINTS = ("health.alive", "health.ready")
_HOW_TO_GET_A_TOKEN = (
    "Create one with `skerry token create` (under Compose: "
    "`docker compose run api skerry token create`) and send it as `Authorization: Bearer`."
)


class Guard:
    """Admits a request or refuses it.

    Leaves `g.signed_in` (by cookie), `g.read_only`, and `g.stranger` (has yet to show a token).
    """

    def __init__(self, host: str, proxy_signs_in: bool) -> None:
        self._proxy_signs_in = proxy_signs_in
        self._needs_tokens = not origins.is_loopback(host)
        self._tokenless_until = 0.0
        self._owner = Owner()
        self._lookups: Together[None, tokens.Token | None] = Together()
        self._found: dict[str, tokens.Token | None] = {}
        self._found_until = 0.0

    def admit(self) -> Response | None:
        g.signed_in = g.read_only = g.stranger = False
        endpoint = request.endpoint or ""
        if endpoint in _OPEN_ENDPOINTS or endpoint.rpartition(".")[2] == "static":
            return None
        origins.refuse_other_sites()
        if not self._tokens_are_on():
            if not self._proxy_signs_in:
                origins.refuse_proxies()
            origins.require_loopback_host()
            return None if self._proxy_signs_in else self._owner.admit()
        g.stranger = True
        if request.blueprint == "sign_in":
            return None
        token = _signed_in_token() if (secret := bearer()) is None else self._token_with(secret)
        if token is None:
            return _ask_for_token()
        g.stranger = False
        roles.authorize(token)
        return None

    def _token_with(self, secret: str) -> tokens.Token | None:
        """An answer is reused for NOTICE_SECONDS, so that a crowd of evaluators costs one query."""
        if (now := time.monotonic()) >= self._found_until:
            self._found, self._found_until = {}, now + tokens.NOTICE_SECONDS
        if secret not in (found := self._found):
            found[secret], _ = self._lookups.call(
                secret, None, lambda _: tokens.find(database(), secret)
            )
        return found[secret]

    def _tokens_are_on(self) -> bool:
        # Tokens are revoked but never erased, so once one exists that need not be checked again.
        if not self._needs_tokens and (now := time.monotonic()) >= self._tokenless_until:
            if tokens.any_created(database()):
                self._needs_tokens = True
            else:
                self._tokenless_until = now + tokens.NOTICE_SECONDS
        return self._needs_tokens


def _signed_in_token() -> tokens.Token | None:
    if COOKIE not in request.cookies:
        return None
    token = tokens.find_signed_in(database(), request.cookies[COOKIE])
    if token is None:
        return None
    if request.method not in roles.READING_METHODS and not origins.is_from_own_page():
        abort(403, "The sign-in cookie changes things only from the dashboard's pages.")
    g.signed_in = True
    return token


def _ask_for_token() -> Response:
    if page := instead_of_page():
        return page
    if "Authorization" in request.headers:
        reason = "The token is unknown or revoked."
    else:
        reason = "This service needs a token."
    return challenge(401, f"{reason} {_HOW_TO_GET_A_TOKEN}", 'Bearer realm="skerry"')
