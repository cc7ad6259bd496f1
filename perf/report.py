"""Measures `vnclear report` on a run of a million messages, and its page in Chromium.

python perf/report.py [DIR]    With DIR, the run is kept there, and used again if it is there.
"""

import shutil
import sqlite3
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from busy_day import measure, write_scenario
from run import show

# A trade makes about three messages: the match, and a confirmation to each side.
TRADES, ACCOUNTS = 340_000, 10_000


def in_browser(page_file: Path) -> None:
    if not (chromium := shutil.which("chromium")):
        print("the page was not measured: chromium is not on PATH")
        return
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        steps = {
            "opening the page": (lambda: page.goto(page_file.resolve().as_uri()), 2),
            "filtering by member": (lambda: page.select_option("#member", "007"), 0.5),
            "choosing a message": (lambda: page.locator("#rows [role=option]").nth(3).click(), 0.5),
        }
        for name, (step, target) in steps.items():
            started = time.perf_counter()
            step()
            page.evaluate("new Promise(requestAnimationFrame)")
            show(name, time.perf_counter() - started, target, " s")


def main(folder: Path) -> None:
    run = folder / "run"
    if not run.exists():
        folder.mkdir(parents=True, exist_ok=True)
        scenario = write_scenario(folder, TRADES, ACCOUNTS)
        measure("run", scenario, "--out", run, "--transport", "local")
    with closing(sqlite3.connect(run / "run.db")) as database:
        (messages,) = database.execute("SELECT count(*) FROM messages").fetchone()
    show("messages in the run", messages / 10**6, 1, " million", at_least=True)
    narrowed = measure("report", run, "--member", "007")
    whole = measure("report", run)
    show("writing the report", whole.seconds, 15, " s")
    show("writing it for one member", narrowed.seconds, 15, " s")
    show("memory", whole.megabytes, 500, " MB")
    show("size of the file", (run / "report.html").stat().st_size / 10**6, 10, " MB")
    in_browser(run / "report.html")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1] if sys.argv[1:] else temporary))
