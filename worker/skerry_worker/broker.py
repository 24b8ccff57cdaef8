"""The Celery app, and publishing to it.

A message only says that work is ready. The worker that gets it claims whatever SQL puts first,
so a lost, doubled or late message does no harm, and the order of the queue decides nothing.
"""

import logging
import socket
import threading
from queue import SimpleQueue
from typing import Any
from urllib.parse import parse_qs, urlsplit

from celery import Celery

WORK_TASK = "skerry.work"
QUEUE = "skerry"
# While messages lie in the queue no worker is idle, so more of them would wake nobody.
_LONGEST_QUEUE = 64
_TIMEOUT_SECONDS = 2
# A worker that waits for a message would otherwise never learn that its connection is dead.
_KEEPALIVE = {
    getattr(socket, option): value
    for option, value in (("TCP_KEEPIDLE", 5), ("TCP_KEEPINTVL", 2), ("TCP_KEEPCNT", 3))
    if hasattr(socket, option)
}

_log = logging.getLogger(__name__)


def create_app(broker_url: str, **transport_options: object) -> Celery:
    broker_url = _verifying(broker_url)
    app = Celery("skerry", set_as_current=False, fixups=[])
    app.conf.update(
        broker_url=broker_url,
        broker_read_url=broker_url,  # these two win over any CELERY_BROKER_URL
        broker_write_url=broker_url,
        broker_transport_options={
            "socket_timeout": _TIMEOUT_SECONDS,
            "socket_connect_timeout": _TIMEOUT_SECONDS,
            "socket_keepalive": True,
            "socket_keepalive_options": _KEEPALIVE,
            "ack_emulation": False,  # two more round trips, to keep a message that may be lost
            **transport_options,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        accept_content=["json"],
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_acks_late=False,  # the lease does the job of a late acknowledgement
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
    )
    return app


def _verifying(url: str) -> str:
    """Unless it is told otherwise, Celery accepts any certificate."""
    if not url.startswith("rediss://") or "ssl_cert_reqs" in parse_qs(urlsplit(url).query):
        return url
    return f"{url}{'&' if '?' in url else '?'}ssl_cert_reqs=required"


class Publisher:
    """Publishes from a thread of its own, so that a broken broker holds up no caller."""

    def __init__(self, broker_url: str | None) -> None:
        self._app = create_app(broker_url, max_retries=0) if broker_url else None
        self._unsent: SimpleQueue[int] = SimpleQueue()  # counts of messages; 0 ends the thread
        self._thread = threading.Thread(target=self._send_until_closed, daemon=True)
        self._thread.start()

    def publish(self, ready: int) -> None:
        """Wake up to `ready` workers. If that fails, their sweepers find the work."""
        if self._app is not None and ready > 0:
            self._unsent.put(ready)

    def takes_messages(self) -> bool:
        if self._app is None:
            return False
        try:
            with self._app.connection_for_write() as connection:
                # A write that changes nothing, which a read-only replica refuses all the same.
                _redis(connection).lrem(QUEUE, 1, "")
        except Exception:
            return False
        return True

    def close(self) -> None:
        self._unsent.put(0)
        self._thread.join(_TIMEOUT_SECONDS)

    def _send_until_closed(self) -> None:
        if (app := self._app) is None:
            return
        connection, failing, counts = app.connection_for_write(), False, [1]
        while all(counts):
            counts = [self._unsent.get() for _ in range(max(1, self._unsent.qsize()))]
            try:
                _send(app, connection, sum(counts))
                failing = False
            except Exception as error:
                if not failing:
                    _log.warning("cannot publish to the broker: %s", error)
                connection.collect()
                connection, failing = app.connection_for_write(), True
        connection.collect()


def _send(app: Celery, connection: Any, count: int) -> None:
    room = count and _LONGEST_QUEUE - _redis(connection).llen(QUEUE)
    producer = app.amqp.Producer(connection, auto_declare=False)
    for _ in range(min(count, room)):
        app.send_task(WORK_TASK, producer=producer, retry=False, ignore_result=True, declare=[])


def _redis(connection: Any) -> Any:
    return connection.default_channel.client
