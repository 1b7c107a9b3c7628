"""A server of the tests' own, started as a user starts it, and tabs on it."""

import pytest
from playwright.sync_api import sync_playwright

from tests.web.browsing import BROWSER, OFFLINE, PATIENCE
from tests.web.serving import started


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with started(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=OFFLINE)


@pytest.fixture
def tab(browser, server):
    """Opens the page. Any script error, breach of the policy or outside request fails the test."""
    context, faults = browser.new_context(), []
    context.set_default_timeout(PATIENCE)

    def opened(address=server.address):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda said: "Policy" in said.text and faults.append(said.text))
        page.on("request", lambda asked: asked.url.startswith(address) or faults.append(asked.url))
        page.goto(address)
        return page

    yield opened
    context.close()
    assert faults == []
