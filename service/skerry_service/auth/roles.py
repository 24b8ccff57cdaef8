"""What a token may do. Everyone reads everything, and an administrator changes everything.

A member's change is refused unless this file allows it, so a new route is closed from the start.
"""

from flask import abort, g, request

from skerry_service.context import database, member
from skerry_store.admin import datasets, tokens, users
from skerry_store.queries import job_views

READING_METHODS = ("GET", "HEAD")
_JOB, _DATASET = "/v1/jobs/<id>", "/v1/datasets/<id>"
_OF_PAGES = ("/pictures/<job_id>/results", "/new/check")
# These change nothing that exists.
_HARMLESS_POSTS = ("/v1/jobs", "/v1/datasets", "/v1/ranking", f"{_JOB}/predict", *_OF_PAGES)


def authorize(token: tokens.Token) -> None:
    g.read_only, g.member = token.read_only, token.user
    g.user = token.user or token.name or f"token {token.id}"
    if request.method in READING_METHODS:
        return
    if token.read_only:
        abort(403, "This token is read-only: it allows GET requests alone.")
    # Without a rule, the answer is 404 or 405.
    if token.user and request.url_rule and (refusal := _refusal(request.url_rule.rule)):
        abort(403, refusal)


def may_change(job_id: str) -> bool:
    """Whether the caller may change this job, and so whether its page shows the buttons."""
    return not g.read_only and (not member() or member() == job_views.owner_of(database(), job_id))


def _refusal(rule: str) -> str | None:
    named = (request.view_args or {}).get("id", "")
    if request.method == "POST" and rule in _HARMLESS_POSTS:
        return None
    if rule.startswith(_JOB):
        owner = job_views.owner_of(database(), named)
        if owner == member():
            return None
        whose = owner or "an administrator"
        return f"This job belongs to {whose}, and a member changes only their own."
    if rule.startswith(_DATASET):
        if member() in users.uploaders(database(), named):
            return None
        datasets.summary(database(), named)  # a missing dataset gets 404, not 403
        return "You have not uploaded this dataset, and a member changes only their own."
    return "Only an administrator may do this."
