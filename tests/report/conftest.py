"""Reports are made by the real command, and read in a real browser."""

import contextlib
import io
import shutil
import tempfile
from pathlib import Path

import pytest

import vnclear
from support import load
from vnclear.cli.commands.report import report

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def run_folder(tmp_path_factory):
    """Runs a bundled scenario, a scenario's text or its keys, once; returns the folder."""
    folders = {}

    def folder_of(source):
        if (key := str(source)) not in folders:
            folders[key] = tmp_path_factory.mktemp("run")
            if isinstance(source, dict):
                scenario = vnclear.Scenario.from_dict(source)
            else:
                scenario = load(source) if "\n" in source else vnclear.load(source)
            vnclear.run(scenario, out=folders[key]).close()
        return folders[key]

    return folder_of


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a folder's report offline. A console error, a dialog or a request fails the test."""
    context, trouble = browser.new_context(offline=True), []
    context.set_default_timeout(20_000)

    def open_it(folder, width=1360, **options):
        path = Path(tempfile.mkdtemp(dir=tmp_path), "report.html")
        with contextlib.redirect_stdout(io.StringIO()):
            report(folder, path, **options)
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url == path.as_uri() or trouble.append(r.url))
        page.goto(path.as_uri())
        return page

    yield open_it
    context.close()
    assert trouble == []
