"""One worker process: a Celery consumer that runs its task itself, without a pool."""

import logging
import signal
from contextlib import closing, suppress
from typing import Any

from celery.worker import WorkController, state
from celery.worker.consumer import Consumer

from skerry_store.db.errors import UnavailableError
from skerry_store.work import registry, sweeping
from skerry_worker import turns
from skerry_worker.broker import WORK_TASK, create_app
from skerry_worker.logs import configure_logging
from skerry_worker.settings import Settings
from skerry_worker.upkeep import Upkeep
from skerry_worker.worker import Worker

_RECONNECT_SECONDS = 1

_log = logging.getLogger(__name__)


class _PromptConsumer(Consumer):
    """Celery's own consumer waits up to half a minute between attempts to reach the broker."""

    def ensure_connected(self, conn: Any) -> Any:
        errors = []

        def report_once(error: Exception, _: float) -> None:
            errors.append(type(error))
            if len(errors) == 1:
                _log.error("cannot reach the broker: %s; trying again", error)

        pauses = {"interval_start": _RECONNECT_SECONDS, "interval_max": _RECONNECT_SECONDS}
        return conn.ensure_connection(report_once, callback=state.maybe_shutdown, **pauses)


def run_worker(settings: Settings, seat: str) -> None:
    """Work until SIGTERM, SIGINT or SIGHUP, then hand the work back.

    Call it in the main thread of a process that has warmed up the kernels. Whoever had the
    `seat` before must be dead: its work goes on at once.
    """
    if settings.broker_url is None:
        raise ValueError("a worker needs a broker: set SKERRY_BROKER_URL")
    configure_logging()
    with closing(Worker(settings, seat)) as worker:

        def stop(*_: object) -> None:
            worker.stopping = True
            state.should_stop = 0  # type: ignore[assignment]

        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, stop)
        app = create_app(settings.broker_url)
        app.set_current()

        @app.task(name=WORK_TASK, shared=False)
        def work() -> None:
            turns.answer_message(worker)

        controller = WorkController(
            app=app,
            hostname=f"skerry@{worker.claimant.id}",
            pool_cls="solo",
            concurrency=1,
            consumer_cls=_PromptConsumer,
            without_mingle=True,
            without_gossip=True,
            without_heartbeat=True,
        )
        with suppress(UnavailableError):  # its leases then run out by themselves
            worker.publisher.publish(sweeping.bury(worker.database, seat))
            registry.capacity(worker.database)  # its query compiles now, and not between two rounds
        with Upkeep(worker):
            _log.info("worker started", extra={"worker": worker.claimant.id})
            controller.start()
        _log.info("worker stopped", extra={"worker": worker.claimant.id})
