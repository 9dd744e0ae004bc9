import pytest
from playwright.sync_api import sync_playwright

import chromium
from served import Server, Tab


# Not for the whole session: Playwright holds an event loop, which other tests need for themselves.
@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        browser = chromium.launch(playwright)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def server():
    with Server() as server:
        yield server
        assert server.log == f"W3 Lab is at {server.url}\n"


@pytest.fixture
def visit(browser, server):
    """Opens tabs. Each must end without a console error or an outside request."""
    tabs = []

    def open_tab(query="", **options):
        tabs.append(Tab(browser, query if query.startswith("http") else f"{server.url}?{query}", **options))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.close()
    assert [fault for tab in tabs for fault in tab.faults[:3]] == []
