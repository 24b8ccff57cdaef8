"""Pages in a real Chromium. A console error or a request to another host fails the test."""

import os
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.browser import HOW_TO_GET_CHROMIUM, find_chromium, open_chromium
from tests.support.waiting import PATIENCE_SECONDS


# Not for the whole session: Playwright keeps an event loop in this thread while it is open.
@pytest.fixture(scope="module")
def browser():
    path = find_chromium()
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(HOW_TO_GET_CHROMIUM)
    expect.set_options(timeout=PATIENCE_SECONDS * 1000)
    with open_chromium(path) as opened:
        yield opened


@pytest.fixture
def visit(browser):
    """Opens a path of a stack. `refusals` are the HTTP statuses that the test provokes."""
    contexts, faults = [], []

    def open_page(stack, path, refusals=(), **options):
        context = browser.new_context(base_url=stack.url, **options)
        context.set_default_timeout(PATIENCE_SECONDS * 1000)
        contexts.append(context)

        def check_message(message):
            provoked = any(f"status of {status}" in message.text for status in refusals)
            if message.type == "error" and not provoked:
                faults.append(f"{message.text} ({message.location['url']})")

        def check_request(request):
            address = urlsplit(request.url)
            if address.netloc and address.netloc != urlsplit(stack.url).netloc:
                faults.append(f"a request to {request.url}")

        page = context.new_page()
        page.on("console", check_message)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", check_request)
        page.goto(path)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture
def endless(stack):
    """Submits jobs that run until they are cancelled, which happens after the test."""
    started = []

    def submit(**fields):
        problem = {"type": "benchmark", "name": "rastrigin", "dimension": 40}
        spec = {"problem": problem, "algorithm": {"type": "ga"}, "stop": {"evaluations": 10**12}}
        started.append(stack.submit(spec | {"record_every": 50} | fields))
        return started[-1]

    yield submit
    for job in started:
        stack.http.post(f"/v1/jobs/{job}/cancel")
