"""A new service with no job and no worker, first without tokens and then with them."""

import json
import re

from playwright.sync_api import expect


def new_token(stack, *options):
    created = stack.skerry("token", "create", "--json", *options)
    assert created.returncode == 0, created.stderr
    return json.loads(created.stdout)["token"]


def sign_in(page, token):
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")


def test_from_an_empty_service_to_signing_in_and_out(new_stack, visit):
    stack = new_stack().cluster(workers=0)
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
    sign_in(page, new_token(stack, "--read-only"))
    expect(page.locator("#status")).to_have_text("Paused")
    expect(page.get_by_role("button", name="Resume")).to_have_count(0)
