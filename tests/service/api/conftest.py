"""Two views of the API: the application alone in this process, and a whole stack."""

from contextlib import ExitStack

import httpx
import pytest
from werkzeug.routing import Rule

from skerry_service import context
from skerry_service.app import create_app
from skerry_worker.settings import Settings
from tests.support.databases import BACKENDS
from tests.support.stack import Stack

_BUILDERS = {}


@pytest.fixture
def rules_compiled_once(monkeypatch):
    """Werkzeug compiles each route's URL builder, which is most of the time of a new app."""

    def compiled(rule, append_unknown=True, original=Rule._compile_builder):
        if (key := (rule.rule, append_unknown)) not in _BUILDERS:
            _BUILDERS[key] = original(rule, append_unknown)
        return _BUILDERS[key]

    monkeypatch.setattr(Rule, "_compile_builder", compiled)


@pytest.fixture
def new_api(tmp_path, rules_compiled_once):
    """Makes clients of an application that has no broker or worker, so its jobs stay queued."""
    with ExitStack() as cleanup:

        def make(database_url, host="127.0.0.1", broker_url=None, **options):
            settings = Settings(home=tmp_path, database_url=database_url, broker_url=broker_url)
            app = create_app(settings, host=host, **options)
            cleanup.callback(app.extensions[context.EXTENSION].close)
            transport = httpx.WSGITransport(app)
            return cleanup.enter_context(
                httpx.Client(transport=transport, base_url="http://localhost:8470")
            )

        yield make


@pytest.fixture
def api(new_api, database_url):
    return new_api(database_url)


@pytest.fixture(scope="session")
def postgresql_stack(postgres, tmp_path_factory):
    directory = tmp_path_factory.mktemp("postgresql-stack")
    with Stack(directory, postgres.create_database(), forks=True) as stack:
        yield stack.up(workers=1)


@pytest.fixture(scope="module", params=BACKENDS)
def service(request):
    """A running stack, on each database. Neither stops when the other has its turn."""
    return request.getfixturevalue("stack" if request.param == "sqlite" else "postgresql_stack")
