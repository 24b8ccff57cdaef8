from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from skerry_engine.problems.functions.registry import registered_names
from skerry_engine.problems.functions.supervision import Child
from skerry_worker.settings import Settings
from skerry_worker.worker import Worker
from tests.support.working import Probe


@pytest.fixture(scope="session")
def spare_children():
    """Processes that have imported the probes. Starting one takes longer than most tests."""
    children = []
    yield children
    for child in children:
        child.close()


@pytest.fixture
def new_worker(database_url, spare_children):
    """Makes workers that the test drives itself, so they need no broker."""
    with ExitStack() as cleanup:

        def spare_child_of(worker):
            spare_children.append(worker.objectives)
            worker.objectives = Child([])

        def make(slice_seconds=1.0, modules=None):
            settings = Settings(
                database_url=database_url,
                broker_url=None,
                objectives=["tests.support.objectives.probes"] if modules is None else modules,
                lease_seconds=600,
                slice_seconds=slice_seconds,
            )
            worker = cleanup.enter_context(closing(Worker(settings)))
            if modules is None:  # this process has imported the probes too, which saves a child
                worker.claimant = replace(worker.claimant, objectives=tuple(registered_names()))
                started = [child for child in spare_children if child.started]
                spare_children[:], worker.objectives = started[1:], [*started, worker.objectives][0]
                cleanup.callback(spare_child_of, worker)
            return worker

        yield make


@pytest.fixture
def probe(tmp_path):
    return Probe(tmp_path)
