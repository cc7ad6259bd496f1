"""What the commands print, called in this process."""

import io
import json
import sys

import pytest
import typer

from vnclear import logs
from vnclear.cli.commands.report import report
from vnclear.cli.commands.run import run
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


def test_a_daily_warning_is_said_once_with_a_count(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(logs, "_settings", dict(logs._settings))
    monkeypatch.setattr(logs, "_logger", None)
    (tmp_path / "idle.yaml").write_text(IDLE)
    with pytest.raises(typer.Exit):
        run(str(tmp_path / "idle.yaml"), tmp_path / "run", "local", log_format="json")
    printed = capsys.readouterr()
    # Of eight business days, the first two may use the previous price.
    (entry,) = (json.loads(line) for line in printed.err.splitlines() if "no trades" in line)
    assert (entry["times"], entry["time"][:10], entry["last"][:10]) == (
        6,
        "2024-03-06",
        "2024-03-13",
    )
    assert "6 times, 2024-03-06 to 2024-03-13: VN30F2403 has no trades" in printed.out
    report(tmp_path / "run")
    html = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert html.count("has no trades") == 1
    assert 'its last price stands</td><td class="number">6</td>' in html
