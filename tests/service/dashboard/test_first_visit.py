"""A new service with no job and no worker, first without tokens, then with them and a proxy."""

import json
import re
from contextlib import closing
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

import skerry
from skerry_store.admin import tokens
from skerry_store.db.database import Database
from tests.support.api import SPHERE
from tests.support.nginx import start_nginx
from tests.support.stack import CHECKOUT, Stack

# Links that begin with a slash, but not with the prefix.
ASTRAY = "[href^='/']:not([href^='/skerry/']), [action^='/']:not([action^='/skerry/'])"


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("first-visit"), forks=True) as new:
        yield new.cluster(workers=0)


def new_token(stack, **options):
    with closing(Database(f"sqlite:///{stack.home / 'skerry.db'}")) as database:
        return tokens.create(database, **options).secret


def sign_in(page, token):
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")


def test_from_an_empty_service_to_signing_in_and_out(stack, visit):
    page = visit(stack, "/", refusals=[401])
    page.get_by_role("button", name="Run Co-evolution").click()
    expect(page.get_by_text("This job is waiting because no worker is running")).to_be_visible()
    job_page = page.url
    for path in ("/", "/workers"):
        page.goto(path)
        expect(page.get_by_text("Jobs are waiting because no worker is running")).to_be_visible()

    token = new_token(stack)
    expect(page).to_have_url(re.compile("/sign-in"))
    page.goto(job_page)
    sign_in(page, "not a token")
    expect(page.get_by_text("unknown or has been revoked")).to_be_visible()
    sign_in(page, token)
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#status")).to_have_text("Paused")
    assert page.evaluate("document.cookie") == ""

    page.get_by_role("button", name="Sign out").click()
    expect(page).to_have_url(re.compile("/sign-in"))
    assert page.request.get(job_page.replace("/jobs/", "/pictures/")).status == 401
    page.goto(job_page)
    sign_in(page, new_token(stack, read_only=True))
    expect(page.locator("#status")).to_have_text("Paused")
    expect(page.get_by_role("button", name="Resume")).to_have_count(0)


def test_a_member_finds_their_jobs_and_has_no_buttons_on_others(stack, visit):
    created = json.loads(stack.skerry("token", "create", "--json", "--user", "ada").stdout)
    secrets = {"ada": created["token"], "<i>bob": new_token(stack, user="<i>bob")}
    for user, token in secrets.items():
        headers = {"Authorization": f"Bearer {token}"}
        stack.http.post("/v1/jobs", json=SPHERE | {"name": f"Of {user}"}, headers=headers)
    page = visit(stack, "/")
    sign_in(page, secrets["ada"])
    expect(page.get_by_text("by <i>bob · No worker is running.")).to_be_visible()
    page.get_by_role("link", name="Of <i>bob").click()
    expect(page.locator("#status")).to_have_text("Queued")
    expect(page.get_by_role("button", name="Pause")).to_have_count(0)
    page.goto("/")
    page.get_by_label("Owner").select_option(label="Mine")
    expect(page.locator(".job-link")).to_have_text(["Of ada"])
    page.get_by_role("link", name="Of ada").click()
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#status")).to_have_text("Paused")
    page.goto("/workers")
    expect(page.locator("#usage")).to_contain_text("<i>bob")


def test_behind_the_manuals_nginx_everything_keeps_to_the_prefix(stack, new_stack, visit):
    manual = (CHECKOUT / "docs" / "deployment.md").read_text()
    lines = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1]
    front = start_nginx(new_stack(), lines.replace("http://127.0.0.1:8470", stack.url))
    url, token = f"{front}/skerry", new_token(stack)

    spec = {"problem": {"type": "benchmark", "name": "sphere"}, "tags": ["a"]}
    with skerry.Client(url, token=token) as client:
        job = client.submit(spec)
    stack.http.headers["Authorization"] = f"Bearer {token}"
    created = stack.http.post(f"{url}/v1/jobs", json=spec)
    assert created.headers["Location"].startswith("/skerry/v1/jobs/")
    assert stack.get(f"{url}/openapi.json")["servers"] == [{"url": "/skerry"}]
    assert "servers" not in stack.get("/openapi.json")

    page = visit(SimpleNamespace(url=front), f"/skerry/jobs/{job.id}")
    sign_in(page, token)
    expect(page).to_have_url(f"{url}/jobs/{job.id}")
    assert [cookie["path"] for cookie in page.context.cookies()] == ["/skerry"]
    page.get_by_role("button", name="Pause").click()
    expect(page.locator("#status")).to_have_text("Paused")
    assert page.locator(ASTRAY).count() == 0
    page.get_by_role("button", name="Sign out").click()
    expect(page).to_have_url(f"{url}/sign-in")
    assert page.context.cookies() == []
