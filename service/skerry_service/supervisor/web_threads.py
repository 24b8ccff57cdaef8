"""Gunicorn's threaded worker, changed so that a slow client holds up its own thread and no other.

Each open connection may hold a thread, so there can be thousands. They start only when needed.
"""

import resource
import select
import socket
from concurrent.futures import Future
from contextlib import suppress

from gunicorn.util import close_graceful
from gunicorn.workers.gthread import TConn, ThreadWorker

from skerry_service.app import MOST_WATCHERS

_MOST_THREADS = 4096
_FEWEST_THREADS = MOST_WATCHERS + 64
# A thread needs its connection, a selector, an idle connection and a database connection.
_FILES_FOR_A_THREAD = 4
_LINGER_MILLISECONDS = 50


class Worker(ThreadWorker):  # type: ignore[misc]
    """Unlike Gunicorn's own worker, this never waits for a close in the accepting thread."""

    def handle(self, conn: TConn) -> object:
        if not conn.initialized:
            # Nagle's algorithm holds each body back for 40 ms after its headers. Gunicorn turns
            # it off on the listener, too late for a connection that queued while it started.
            with suppress(OSError):
                conn.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        stays_open = super().handle(conn)
        while stays_open is True and self._asks_again(conn):
            stays_open = super().handle(conn)
        if not stays_open:
            close_graceful(conn.sock)
        return stays_open

    def _asks_again(self, conn: TConn) -> bool:
        """An ask follows a tell at once. Its thread waits for it, which saves two hand-overs."""
        poll = select.poll()
        poll.register(conn.sock, select.POLLIN)
        has_room = self.alive and self.nr_conns < self.cfg.threads
        return bool(has_room and poll.poll(_LINGER_MILLISECONDS))

    def finish_request(self, conn: TConn, fs: Future[object]) -> None:
        if conn.sock.fileno() == -1:
            self.nr_conns -= 1
        else:
            super().finish_request(conn, fs)


def make_room_for_threads() -> int:
    """Raise this process's limit on open files, often 1,024, and say how many threads fit."""
    files, ceiling = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _within(ceiling, _FILES_FOR_A_THREAD * _MOST_THREADS)
    if (files := _within(files, wanted)) < wanted:
        with suppress(ValueError):  # macOS has a lower ceiling than the one that it reports
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, ceiling))
            files = wanted
    # Threads count as processes, and the workers need their share of those.
    processes = _within(resource.getrlimit(resource.RLIMIT_NPROC)[0], 2 * _MOST_THREADS)
    return max(_FEWEST_THREADS, min(files // _FILES_FOR_A_THREAD, processes // 2))


def _within(limit: int, wanted: int) -> int:
    return wanted if limit == resource.RLIM_INFINITY else min(limit, wanted)
