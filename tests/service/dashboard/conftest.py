"""Pages in a real Chromium. A console error or a request to another host fails the test."""

import os
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.browser import HOW_TO_GET_CHROMIUM, find_chromium, open_chromium
from tests.support.waiting import PATIENCE_SECONDS

DESKTOP = {"width": 1280, "height": 720}


# Not for the whole session: Playwright keeps an event loop in this thread while it is open.
@pytest.fixture(scope="package")
def browser():
    path = find_chromium(headless_shell=True)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(HOW_TO_GET_CHROMIUM)
    expect.set_options(timeout=PATIENCE_SECONDS * 1000)
    with open_chromium(path) as opened:
        yield opened


@pytest.fixture(scope="package")
def windows(browser):
    """A page for each address. A new one costs a process, and loads every script again."""
    return {}


@pytest.fixture
def visit(browser, windows):
    """Opens a path of a stack. `refusals` are the HTTP statuses that the test provokes.

    Only a visit with `options` for the browser's context gets a page of its own.
    """
    faults = []

    def new_page(url, **options):
        context = browser.new_context(base_url=url, **options)
        context.set_default_timeout(PATIENCE_SECONDS * 1000)
        return context.new_page()

    def open_page(stack, path, refusals=(), viewport=DESKTOP, **options):
        def check_message(message):
            provoked = any(f"status of {status}" in message.text for status in refusals)
            if message.type == "error" and not provoked:
                faults.append(f"{message.text} ({message.location['url']})")

        def check_request(request):
            address = urlsplit(request.url)
            if address.netloc and address.netloc != urlsplit(stack.url).netloc:
                faults.append(f"a request to {request.url}")

        if options:
            page = new_page(stack.url, **options)
            cleanup.callback(page.context.close)
        else:
            page = windows[stack.url] = windows.get(stack.url) or new_page(stack.url)
            cleanup.callback(_wipe, page)
        checks = {"console": check_message, "request": check_request}
        for event, check in (checks | {"pageerror": lambda e: faults.append(e.stack)}).items():
            page.on(event, check)
            cleanup.callback(page.remove_listener, event, check)
        if page.viewport_size != viewport:
            page.set_viewport_size(viewport)
        page.goto(path)
        return page

    with ExitStack() as cleanup:
        yield open_page
    assert not faults


def _wipe(page):
    page.unroute_all(behavior="ignoreErrors")
    page.context.clear_cookies()
    # A page of the same origin that runs no script, and so stores nothing again.
    page.goto("/assets/favicon.svg")
    page.evaluate("localStorage.clear(), sessionStorage.clear()")
