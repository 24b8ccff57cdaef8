"""A slow client holds up nobody else. `benchmarks.slow_clients` times that."""

import resource
import socket

import pytest
from gunicorn.workers.gthread import TConn, ThreadWorker

from benchmarks.slow_clients import KINDS, PATIENCE_SECONDS, probe, slow_connections
from skerry_service.supervisor.web_threads import Worker
from tests.support.stack import Stack
from tests.support.waiting import wait_until

# More than the files that the service may open at its start.
CONNECTIONS = 600


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with Stack(tmp_path_factory.mktemp("slow")) as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
        try:
            stack.up(workers=0)
        finally:
            resource.setrlimit(resource.RLIMIT_NOFILE, limits)
        yield stack


@pytest.mark.parametrize("kind", ["Send their headers a byte a second", "Do not close"])
def test_a_request_behind_many_slow_ones_is_answered(service, kind):
    api = service.api_processes()[-1]
    with slow_connections(service.port, KINDS[kind], CONNECTIONS):
        assert probe(service.port) < PATIENCE_SECONDS
    wait_until(lambda: api.num_fds() < 50, what="the API to close their connections")
    assert "Traceback" not in service.supervisor.log()


def test_answers_are_not_held_back_on_a_connection_older_than_the_server(monkeypatch):
    monkeypatch.setattr(ThreadWorker, "handle", lambda *_: True)
    monkeypatch.setattr(Worker, "alive", False, raising=False)  # so it awaits no next request
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        socket.create_connection(listener.getsockname()) as connection,
    ):
        Worker.__new__(Worker).handle(TConn(None, connection, None, None))
        assert connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
