"""The API, the servers and two workers on four hosts, one of which loses its network."""

from contextlib import ExitStack

import pytest

from tests.support.chaos import HASTY
from tests.support.databases import Postgres
from tests.support.network import NamespacesUnavailableError, Network
from tests.support.stack import Stack
from tests.support.undisturbed import assert_undisturbed, slow_job
from tests.support.waiting import wait_until


@pytest.fixture
def network():
    with ExitStack() as cleanup:
        try:
            made = cleanup.enter_context(Network(["servers", "api", "east", "west"]))
        except NamespacesUnavailableError as reason:
            pytest.skip(str(reason))
        yield made


@pytest.fixture
def postgres(network):
    with network.on("servers"), Postgres(network.address["servers"]) as server:
        yield server


def start_hosts(network: Network, stack: Stack):
    stack.start_broker(network.address["servers"])
    assert stack.skerry("migrate").returncode == 0
    with network.on("api"):
        stack.api = stack.start("api", [*stack.program, "serve", "--port", str(stack.port)])
    workers = {}
    for host in ("east", "west"):
        with network.on(host):
            workers[host] = stack.add_worker(wait=False)
    return workers


def test_a_worker_cut_off_and_reconnected_changes_nothing(network, postgres, new_stack):
    stack = new_stack(postgres.create_database(), env=HASTY)
    workers = start_hosts(network, stack)
    spec = {**slow_job(evaluations=2400), "islands": {"count": 4, "every": 10}, "parallelism": 2}
    with network.on("api"):
        stack.wait_for_api()
        for worker in workers.values():
            stack.wait_for_workers(1, worker)
        job = stack.submit(spec)
        wait_until(lambda: stack.worker_pids(workers["east"], job=job))

        network.cut("east")
        wait_until(lambda: not stack.worker_pids(workers["east"]), what="east to count as dead")
        stack.wait_for_progress(job, beyond=1200)
        network.reconnect("east")
        stack.wait_for_workers(1, workers["east"])
        assert_undisturbed(stack, job, spec)

        # Alone, the returned worker shows that it hears the broker again.
        assert workers["west"].terminate() == 0
        another = slow_job(evaluations=24)
        assert_undisturbed(stack, stack.submit(another), another)
        assert_undisturbed(stack, job, spec)
