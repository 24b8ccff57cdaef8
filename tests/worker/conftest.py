from contextlib import ExitStack, closing

import pytest

from skerry_worker.settings import Settings
from skerry_worker.worker import Worker
from tests.support.working import Probe


@pytest.fixture
def new_worker(database_url):
    """Makes workers that the test drives itself, so they need no broker."""
    with ExitStack() as cleanup:

        def make(slice_seconds=1.0):
            settings = Settings(
                database_url=database_url,
                broker_url=None,
                objectives=["tests.support.objectives.probes"],
                lease_seconds=600,
                slice_seconds=slice_seconds,
            )
            return cleanup.enter_context(closing(Worker(settings)))

        yield make


@pytest.fixture
def probe(tmp_path):
    return Probe(tmp_path)
