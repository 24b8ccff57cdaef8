"""The WSGI application: API, sign-in and dashboard."""

from flask import Flask, abort, request
from werkzeug.middleware.proxy_fix import ProxyFix

from skerry_engine.spec import Limits
from skerry_service import bodies, connections, context, errors
from skerry_service.api import reference
from skerry_service.auth import origins, sign_in
from skerry_service.auth.guard import Guard
from skerry_service.dashboard import routes as dashboard
from skerry_service.metrics import Metrics
from skerry_service.watching import Watchers
from skerry_store.db.database import Database
from skerry_worker.broker import Publisher
from skerry_worker.settings import Settings

# Waiting requests hold a thread each. The server has at least 64 more, and where it has
# thousands, it lets half of them wait.
MOST_WATCHERS = 448


def create_app(settings: Settings, *, host: str, most_watchers: int = MOST_WATCHERS) -> Flask:
    """Build the application, after any fork. `host` is the address that the server listens on."""
    app = Flask(__name__, static_folder=None)
    # Of a proxy's headers only the prefix is trusted, since it only affects this answer's links.
    app.wsgi_app = ProxyFix(app.wsgi_app, x_for=0, x_proto=0, x_prefix=1)  # type: ignore[method-assign]
    app.json = bodies.StrictJson(app)
    app.url_map.merge_slashes = False
    app.register_error_handler(Exception, errors.answer_error)

    database = Database(settings.database_url, client_name="skerry-api")
    watchers = Watchers(database, most_watchers)
    metrics = Metrics(database, watchers)
    app.extensions[context.EXTENSION] = context.Context(
        database, Publisher(settings.broker_url), watchers, Limits(), metrics
    )

    app.before_request(metrics.start_request)
    app.before_request(Guard(host, settings.proxy_signs_in).admit)
    app.before_request(bodies.refuse_announced_excess)
    app.before_request(_refuse_nul_in_path)
    app.after_request(metrics.finish_request)
    app.after_request(origins.add_security_headers)
    app.after_request(connections.discard_body_after_refusal)

    pages = sign_in.routes, reference.page, reference.swagger_assets, dashboard.blueprint
    for blueprint in (*(routes.blueprint for routes in reference.API), *pages):
        app.register_blueprint(blueprint)
    return app


def _refuse_nul_in_path() -> None:
    # No id holds one, and PostgreSQL would refuse even to look for it.
    if "\0" in request.path:
        abort(404)
