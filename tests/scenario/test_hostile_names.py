"""A name stays text wherever it goes: MT fields, report files, CSV, the terminal and file names."""

import csv
import io
import json

import pytest

import vnclear
from support import cli
from vnclear_services.wire.mt import codec, syntax

NAMES = ["=1+1", "../x", "A\r\n:20:FORGED\r\n-}{1:", "\x1b[2J@x", '"; DROP TABLE run; --', " -2+3"]
ACCOUNTS = {f"001C00000{n}": name for n, name in enumerate(NAMES)}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("names") / "home"
    home.mkdir()
    events = [
        {"at": time, "account": account, **keys}
        for account, name in ACCOUNTS.items()
        for time, keys in (
            ("2024-03-04 08:00", {"do": "open_account", "name": name}),
            ("2024-03-05 09:00", {"do": "deposit", "amount": 1000}),
        )
    ]
    scenario = {
        "name": "../../x\x1b[2J",
        "start": "2024-03-04",
        "end": "2024-03-05",
        "members": [{"id": f"00{n}", "name": name, "cash": 10**6} for n, name in enumerate(NAMES)],
        "events": events,
    }
    (home / "names.yaml").write_text(json.dumps(scenario))
    result = cli("run", "names.yaml", "--transport", "local", cwd=home)
    assert result.returncode == 0, result.stderr
    assert "\x1b" not in result.stdout + result.stderr
    return home


@pytest.fixture
def folder(home):
    return home / "runs" / "x-2J"


def test_the_runs_folder_stays_under_runs(home, folder):
    assert {path for path in home.parent.rglob("*") if path.is_dir()} == {
        home,
        folder.parent,
        folder,
    }


def test_a_name_crosses_the_gateway_whole_and_starts_no_field(folder):
    with vnclear.open_run(folder) as run:
        texts = [row["text"] for row in run.table("messages", sender="VSD001XX", type="MT598")]
        assert run.table("rejections") == []
    assert [codec.read(text).values["name"] for text in texts] == NAMES
    for text in texts:
        (message,) = syntax.parse(text)
        assert [field.tag for field in message.fields].count("20") == 1


def test_a_report_holds_each_name_in_one_cell_that_is_no_formula(folder, tmp_path):
    assert cli("export", folder, tmp_path / "out").returncode == 0
    path = tmp_path / "out" / "VSD001XX" / "20240305_Margin_001.csv"
    rows = csv.DictReader(io.StringIO(path.read_bytes().decode(), newline=""))
    assert [row["investor"] for row in rows] == ["'=1+1", *NAMES[1:5], "' -2+3"]


def test_show_prints_no_formula_and_nothing_that_a_terminal_acts_on(folder):
    as_csv = cli("show", folder, "parties", "--format", "csv", "--where", "member=000").stdout
    assert as_csv.splitlines()[1] == "VSD000XX,member,000,'=1+1"
    table = cli("show", folder, "parties", "--where", "role=member").stdout
    assert len(table.splitlines()) == 1 + len(NAMES)
    assert "\\x1b[2J@x" in table and "\x1b" not in table
