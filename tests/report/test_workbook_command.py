"""`vnclear report DIR --out FILE.xlsx`."""

from datetime import datetime

import pytest
from openpyxl import load_workbook
from openpyxl.utils.escape import unescape

import vnclear
from vnclear.cli.commands.report import report
from vnclear.store.schema import TABLES


def test_a_workbook_holds_every_table_with_numbers_dates_and_text_as_such(run_folder, tmp_path):
    folder = run_folder("default-waterfall")
    report(folder, tmp_path / "tables.xlsx")
    sheets = {sheet.title: list(sheet.values) for sheet in load_workbook(tmp_path / "tables.xlsx")}
    assert list(sheets) == ["contents", *TABLES]
    assert sheets["prices"][1] == (datetime(2024, 3, 4), "VN30F2403", 875, "given")
    assert (datetime(2024, 3, 5), "001", "other_funds", "003", 6_277_777_778) in sheets["defaults"]
    with vnclear.open_run(folder) as run:
        counts = {name: len(run.table(name)) for name in TABLES}
        sent = [message["text"] for message in run.table("messages")]
    assert {name: len(sheets[name]) - 1 for name in TABLES} == counts
    assert {name: rows for name, rows, _ in sheets["contents"][1:]} == counts
    assert [unescape(row[-1]) for row in sheets["messages"][1:]] == sent


def test_a_choice_of_messages_is_not_ignored(run_folder, tmp_path):
    with pytest.raises(vnclear.InputError, match="holds every message"):
        report(run_folder("default-waterfall"), tmp_path / "tables.xlsx", member="001")
