"""`vnclear.stress`, as an analyst with pandas uses it."""

import inspect
import subprocess
import sys
from itertools import product

import openpyxl
import pytest

import vnclear
from vnclear.studies.stress.answers.tables import TABLES

pd = pytest.importorskip("pandas")
BN = 1_000_000_000


def test_no_order_of_imports_hides_the_function():
    code = """if True:
        import importlib.util, vnclear.studies.stress.answers.results, vnclear.cli.commands.stress
        from vnclear import stress
        assert importlib.util.find_spec("vnclear.stress") is None
        assert callable(stress) and vnclear.stress is stress
    """
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_frames_go_in_and_come_out_and_a_missing_group_is_no_group():
    members = pd.DataFrame(
        {"id": ["001", "002", "003"], "clearing_fund": 10 * BN, "group": [None, float("nan"), "A"]}
    ).to_dict("records")
    for member, held in zip(members, (2000, 1000, -3000), strict=True):
        account = {"id": f"{member['id']}P000001", "margin": abs(held) * 20_000_000}
        member |= {"cash": 500 * BN, "accounts": [account | {"positions": {"VN30F2403": held}}]}
    days = {"start": "2024-03-04", "end": "2024-03-04"}
    scenario = {"name": "frames", **days, "prices": {"VN30F2403": 1000}, "members": members}
    test = vnclear.stress(vnclear.Scenario.from_dict(scenario), pd.Series([-0.3, 0.25]), cover=1)
    frames = {name: pd.DataFrame(test.table(name)) for name in TABLES}
    assert list(frames["cases"].defaulters) == ["001", "002", "003"] * 2
    # 13% over margin on 2,000 and 1,000 contracts of 100m, and 8% on 3,000.
    worst = frames["loss_over_margin"].groupby("member").amount.max()
    assert worst.to_dict() == {"001": 26 * BN, "002": 13 * BN, "003": 24 * BN}
    assert frames["cases"].other_funds.sum() == (10 + 5) * BN
    assert frames["verdicts"].both_hold.dtype == bool
    assert frames["layers"].percentile_99.isna().all()
    assert test.holds
    assert test.verdict.startswith("Cover-1 holds both")
    for frame in frames.values():
        assert not frame.map(lambda cell: isinstance(cell, list | tuple | dict)).any(axis=None)


def test_a_job_is_kept_opened_again_and_written_as_a_workbook_or_a_page(lab, command):
    compare = {"initial_margin_rate": {"VN30F": "13%"}}
    made = vnclear.stress(lab.market(), "-30%", cover=2, compare=compare, out=lab.folder / "job")
    assert vnclear.stress(lab.folder / "job").table("cases") == made.table("cases")
    made.write(lab.folder / "page.html")
    assert "initial_margin_rate.VN30F=13%" in (lab.folder / "page.html").read_text("utf-8")
    made.write(lab.folder / "python.xlsx")
    command(f"report {lab.folder / 'job'} --out {lab.folder / 'command.xlsx'}")
    for name in ("python.xlsx", "command.xlsx"):
        book = openpyxl.load_workbook(lab.folder / name)
        assert {*book.sheetnames} >= {*TABLES} - {
            "reverse",
            "percentiles",
            "morning_after",
            "clients",
        }
        # Alpha's 2,000 contracts lose 30%, over a margin of 17% and then of 13%.
        rows = [row[:3] for row in book["loss_over_margin"].values if row[1] == "001"]
        assert rows == [("-30%", "001", 26 * BN), ("-30%", "001", 34 * BN)]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"shocks": -30}, "or a fraction"),
        ({"shocks": [float("nan")]}, "or a fraction"),
        ({"cover": 0}, "at least 1"),
        ({"days": 2.5}, "whole number"),
        ({"days": 21}, "from 1 to 20"),
        ({"workers": 0}, "at least 1"),
        ({"compare": {"bond_haircut": float("nan")}}, "has no value"),
        ({"reverse": True, "replay": False}, "needs the replay"),
        ({"rules": {"bond_haircut": ["1%", "2%"]}}, "give several to `compare`"),
        ({"compare": {"clearing_fund": []}}, "has no value"),
        ({"compare": {1: 2}}, "expected plain text"),
        ({"compare": "clearing_fund=1"}, "expected a mapping"),
        ({"shocks": {"A": None}}, "or a fraction"),
        ({"replay": "no"}, "True or False"),
    ],
)
def test_bad_arguments_are_explained(lab, asked, message):
    with pytest.raises(vnclear.InputError, match=message):
        vnclear.stress(lab.market(), **asked)


def test_nothing_but_an_input_error_comes_of_any_argument(lab, monkeypatch):
    monkeypatch.chdir(lab.folder)
    market, loop = vnclear.load(lab.market()), {}
    loop["a"] = loop
    wrong = [object(), b"x", "\0", "\ud800", "x" * 5000, -1.5, float("inf"), 10**5000, 1j, [[1]]]
    wrong += [{1: 2}, loop, pd.NA, pd.DataFrame({"a": [1, 2]}), pd.Series([[1], [2]]), print]
    asked = {"scenario": market, "shocks": "-30%", "replay": False}
    for name, value in product(inspect.signature(vnclear.stress).parameters, wrong):
        with pytest.raises(vnclear.InputError):
            vnclear.stress(**asked | {name: value})
    test = vnclear.stress(**asked)
    for method, value in product((test.table, test.write), wrong):
        with pytest.raises(vnclear.InputError):
            method(value)
    with pytest.raises(vnclear.InputError, match="expected one value"):
        test.table("cover", shock=pd.Series(["-30%", "-7%"]))
    assert [path.name for path in lab.folder.iterdir()] == ["market.yaml"]


def test_an_unknown_table_or_column_is_named(lab):
    test = vnclear.stress(lab.market(), "-30%", replay=False)
    assert not test.holds
    with pytest.raises(vnclear.InputError, match="did you mean 'cover'"):
        test.table("covers")
    with pytest.raises(vnclear.InputError, match="did you mean 'member'"):
        test.table("accounts", members="001")
