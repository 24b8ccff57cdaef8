"""Where a service leaves its owner's token, and the owner's commands look for it."""

import socket
from pathlib import Path

from platformdirs import user_state_path

CHALLENGE = 'Bearer realm="skerry-owner"'


def token_file(host: str, port: int) -> Path:
    """The file's name holds the service's address, so that no other address is sent its token.

    It is not in the service's home, which the commands do not know.
    """
    return user_state_path("skerry") / "tokens" / f"{socket.gethostname()}-{host}-{port}"
