import shutil

import pytest

from console_support import Http, watched_tab
from sandbox_support import sandbox_in

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def _market(tmp_path_factory):
    with sandbox_in(tmp_path_factory.mktemp("console") / "sandbox") as connected:
        connected.advance("10:00")
        Http(connected.folder, "operator")("snapshots", {"name": "start"})
        yield connected


@pytest.fixture
def sandbox(_market):
    """Three members at 10:00 on the first day. A module shares it, so mail is numbered on."""
    Http(_market.folder, "operator")("snapshots/restore", {"name": "start"})
    return _market


@pytest.fixture
def alpha(sandbox):
    return Http(sandbox.folder, "001")


@pytest.fixture
def gamma(sandbox):
    return Http(sandbox.folder, "003")


@pytest.fixture
def operator(sandbox):
    return Http(sandbox.folder, "operator")


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    playwright.expect.set_options(timeout=30_000)
    with playwright.sync_playwright() as started:
        browser = started.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def page(browser, request):
    """A new tab. A test may give the browser's language as its parameter."""
    with watched_tab(browser, getattr(request, "param", "en-GB")) as (page, trouble):
        yield page
    assert trouble == []
