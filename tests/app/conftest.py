import os

import pytest
from playwright.sync_api import sync_playwright
from served import QUIET, Server, Visitor, chromium


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("app")) as running:
        yield running


@pytest.fixture(scope="package")
def browser():
    if chromium() is None:
        assert not os.environ.get("BROTE_CI"), "CI must have Chromium"
        pytest.skip("Chromium is not on PATH, nor named in BROTE_CHROMIUM")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium(), args=QUIET)
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Open a server's page. The test fails if it logs an error, or asks another origin for anything."""
    visitors = []

    def opened(server, **options):
        visitors.append(Visitor(browser, server, **options))
        return visitors[-1]

    yield opened
    for each in visitors:
        each.context.close()
    assert [fault for each in visitors for fault in each.faults] == []


@pytest.fixture
def user(visit, server):
    return visit(server)
