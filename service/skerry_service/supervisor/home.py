"""The folder that holds a stack's files, and the lock that keeps it to one `skerry up`."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from skerry_service.supervisor.errors import StartError


def make_home(home: Path) -> None:
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(home, error) from error


@contextmanager
def claim_home(home: Path) -> Iterator[None]:
    make_home(home)
    try:
        lock = os.open(home / "up.lock", os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise _unwritable(home, error) from error
    try:
        _lock(lock, home)
        yield
    finally:
        os.close(lock)


def _lock(lock: int, home: Path) -> None:
    try:
        # Unlike flock, this lock is not inherited by forks: it ends with this very process.
        fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError) as error:
        holder = os.read(lock, 20).decode(errors="replace").strip() or "unknown"
        raise StartError(
            f"Another `skerry up` (pid {holder}) is already running on {home}: "
            "stop it, or choose another folder with --home."
        ) from error
    except OSError as error:
        raise StartError(f"Cannot lock the home folder {home}: {error.strerror}.") from error
    with suppress(OSError):  # the pid only improves the message above
        os.ftruncate(lock, 0)
        os.write(lock, f"{os.getpid()}\n".encode())


def _unwritable(home: Path, error: OSError) -> StartError:
    return StartError(
        f"Cannot write to the home folder {home} ({error.strerror}): "
        "choose another with --home or SKERRY_HOME."
    )
