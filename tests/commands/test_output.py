"""What the commands print, called in this process."""

import io
import json
import re
import shlex
import sys

from support import ROOT
from vnclear.cli.output import print_rows

IDLE = """
name: idle
start: 2024-03-04
end: 2024-03-13
prices: {VN30F2403: 1250}
rules: {days_on_previous_price: 2}
members:
  - {id: "001", accounts: [{id: 001C000001, margin: 900_000_000, positions: {VN30F2403: 1}}]}
  - {id: "002", accounts: [{id: 002C000001, margin: 900_000_000, positions: {VN30F2403: -1}}]}
"""


def test_csv_lines_end_once_where_text_files_add_a_carriage_return(monkeypatch):
    windows = io.TextIOWrapper(io.BytesIO(), newline="\r\n", write_through=True)
    monkeypatch.setattr(sys, "stdout", windows)
    print_rows(["text"], [{"text": "a\r\nb"}], "csv")
    assert windows.buffer.getvalue() == b'text\r\n"a\r\nb"\r\n'


def test_a_daily_warning_is_said_once_with_a_count(command, tmp_path):
    (tmp_path / "idle.yaml").write_text(IDLE)
    printed = command("run", "idle.yaml", "--out=run", "--transport=local", "--log-format=json")
    # Of eight business days, the first two may use the previous price.
    (entry,) = (json.loads(line) for line in printed.stderr.splitlines() if "no trades" in line)
    assert (entry["times"], entry["time"][:10], entry["last"][:10]) == (
        6,
        "2024-03-06",
        "2024-03-13",
    )
    assert "6 times, 2024-03-06 to 2024-03-13: VN30F2403 has no trades" in printed.stdout
    command("report", "run")
    html = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert html.count("has no trades") == 1
    assert 'its last price stands</td><td class="number">6</td>' in html


def test_a_page_under_another_formats_name_gets_a_warning(command):
    command("run", "one-trade", "--transport=local", "--out", "run")
    assert "warning: x.pdf is a web page" in command("report", "run", "--out", "x.pdf").stderr
    assert "warning" not in command("report", "run", "--out", "x.HTM").stderr


def test_the_report_guides_commands_run(command, tmp_path):
    guide = (ROOT / "docs/guides/report.md").read_text(encoding="utf-8")
    for line in "".join(re.findall(r"```sh\n(.*?)```", guide, re.DOTALL)).splitlines():
        words = shlex.split(line)[1:]
        assert command(*words, *["--transport=local"] * (words[0] == "run")).returncode == 0, line
    written = ("runs/fall/report.html", "fall.xlsx", "account.html")
    assert all((tmp_path / name).stat().st_size for name in written)
