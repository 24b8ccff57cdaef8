"""Keeps a service without tokens to the account that runs it.

Where the kernel cannot say who calls, the owner shows a token from a file that only they can read.
"""

import os
import secrets
import socket
import tempfile
from pathlib import Path
from weakref import WeakKeyDictionary

from flask import abort, g, request
from werkzeug import Response

from skerry_service.auth import sign_in
from skerry_service.auth.accounts import account_of_peer
from skerry_service.auth.token_file import CHALLENGE, token_file
from skerry_service.connections import callers_connection
from skerry_service.errors import challenge

_PRIVATE = "This service is private to the account that runs it."
_HOW_TO_SHARE = "Its owner can share it with `skerry token create`, given the same --home."
_ROOT = 0


class Owner:
    def __init__(self) -> None:
        # The token ends with this process, so whoever has the port next gains nothing by it.
        self._token = secrets.token_urlsafe(32)
        self._accounts: WeakKeyDictionary[socket.socket, int | None] = WeakKeyDictionary()

    def admit(self) -> Response | None:
        """Admit the owner alone. Sets `g.owners_token` and `g.token_file` for the sign-in page."""
        if (connection := callers_connection()) is None:  # the call is from this very process
            return None
        if connection not in self._accounts:
            self._accounts[connection] = account_of_peer(connection)
        account = self._accounts[connection]
        if account == os.geteuid():
            return None
        # Root may be a relay for anybody: for the owner's browser, as under WSL, or for strangers.
        if account not in (None, _ROOT):
            abort(403, f"{_PRIVATE} {_HOW_TO_SHARE}")
        if request.blueprint != "sign_in" and self._has_token():
            return None
        g.stranger, g.owners_token = True, self._token
        g.token_file = self._leave_token(token_file(*connection.getsockname()[:2]))
        if request.blueprint == "sign_in":
            return None
        if account is None and (page := sign_in.instead_of_page()):
            return page
        return challenge(
            401 if account is None else 403,
            f"{_PRIVATE} If that is you, send the token in {g.token_file} as "
            f"`Authorization: Bearer`, or sign in with it at /sign-in. {_HOW_TO_SHARE}",
            CHALLENGE,
        )

    def _has_token(self) -> bool:
        g.signed_in = sign_in.is_same(request.cookies.get(sign_in.COOKIE, ""), self._token)
        return bool(g.signed_in) or sign_in.is_same(sign_in.bearer() or "", self._token)

    def _leave_token(self, file: Path) -> Path:
        try:
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=file.parent, delete=False) as private:
                private.write(self._token)
            Path(private.name).replace(file)
        except OSError as error:
            abort(
                403,
                f"{_PRIVATE} It cannot tell who calls, nor leave its owner a token in "
                f"{file.parent} ({error.strerror}). Create one with `skerry token create`.",
            )
        return file
