import pytest

import skerry


@pytest.fixture
def client(stack):
    with skerry.Client(stack.url) as client:
        yield client


@pytest.fixture
def endless(client):
    """A job that waits for evaluators, and so costs the shared workers nothing."""
    variables = [{"name": "a", "min": -1, "max": 1}]
    job = client.submit(
        {"problem": {"type": "external", "variables": variables}, "algorithm": "ga"}
    )
    yield job
    job.cancel()
