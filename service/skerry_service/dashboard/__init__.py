"""The dashboard: pages that read the public API, and the data that only their pictures need."""

from flask import Blueprint

blueprint = Blueprint(
    "dashboard",
    __name__,
    template_folder="templates",
    static_folder="static",
    static_url_path="/assets",
)
