"""Shocks with their own names and lengths, libraries of them, and VSD's own."""

import json

import openpyxl
import pytest

import vnclear
from support import SHARED, needs_shared

CLOSES = "date,close\n2024-01-02,1000\n2024-01-03,900\n2024-01-04,720\n2024-01-05,756\n"
TWO_MONTHS = [
    ("{VN30F2403: 1000.0}", "{VN30F2403: 1000.0, VN30F2406: 1000.0}"),
    ("{VN30F2403: 1000}", "{VN30F2406: 1000}"),
    ("{VN30F2403: -3000}", "{VN30F2403: -2000, VN30F2406: -1000}"),
]


def moves(test):
    return {row["shock"]: row["move"] for row in test.table("cover", size=1)}


def test_one_job_has_history_and_hypotheses_each_with_its_own_length(lab):
    shocks = ["-10%", "-10%x1", "Sàn: hai phiên: -7%x2", "-5%/-10%", "Gap: -30%"]
    history = lab.write("closes.csv", CLOSES)
    test = vnclear.stress(lab.market(), shocks, days=3, history=history, replay=False)
    # 0.9 cubed, 0.93 squared, and 0.95 x 0.9 x 0.9.
    assert moves(test) == {
        "-10% a day for 3 days": "-27.10%",
        "-10%x1": "-10.00%",
        "Sàn: hai phiên": "-13.51%",
        "-5%/-10% drawn out to 3 days": "-23.05%",
        "Gap": "-30.00%",
        "2024-01-03..2024-01-05": "-24.40%",
    }
    assert [row["move"] for row in test.table("cover", shock="-10%", size=1)] == ["-27.10%"]


def test_the_replay_runs_each_shock_for_its_own_days(lab):
    test = vnclear.stress(lab.market(), {"Gap": -0.19, "Slide": "-10%x2"}, cover=1)
    # Beta's 1,000 contracts lose 19bn at once, or 10bn and then 9bn.
    cases = test.table("cases", defaulters="002")
    assert [(c["shock"], c["cash_needed"], c["fund_needed"]) for c in cases] == [
        ("Gap", 19e9, 2e9),
        ("Slide", 10e9, 2e9),
    ]
    assert "the shock Gap (a move of -19.00%)" in test.verdict


def test_a_library_holds_written_shocks_and_episodes_of_a_history(stress, lab):
    (lab.folder / "risk").mkdir()
    lab.write("risk/closes.csv", CLOSES)
    lab.write(
        "risk/shocks.csv",
        """\
        name,shock,days,history,from,to
        Three floors,-7%,3,,,
        Rebound,-20%/+10%,,,,
        January,,,VN30F=closes.csv,2024-01-03,2024-01-04
        """,
    )
    asked = "market.yaml --library risk/shocks.csv --shock=+5% --cover 1"
    rows = json.loads(stress(asked, "--show cover --format json").stdout)
    assert [(row["shock"], row["move"]) for row in rows] == [
        ("+5%", "+5.00%"),
        ("Three floors", "-19.56%"),
        ("Rebound", "-12.00%"),
        ("January", "-28.00%"),
    ]


def test_a_library_in_a_workbook_has_percent_cells_and_a_sheet_of_its_own(stress, lab):
    book = openpyxl.Workbook()
    for sheet, move in ((book.active, -0.1), (book.create_sheet("Severe"), -0.305)):
        sheet.append(["Tên kịch bản", "Biến động", "Số ngày"])
        sheet.append(["Sập sàn", move, 1])
        sheet["B2"].number_format = "0.0%"
    book.save(lab.folder / "shocks.xlsx")
    asked = "market.yaml --library shocks.xlsx --sheet Severe --cover 1 --show cover --format json"
    (row,) = json.loads(stress(asked).stdout)
    assert (row["shock"], row["move"]) == ("Sập sàn", "-30.50%")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,-8%,,,,", "3: name: line 2 has a shock called 'A' too"),
        (",-8%,,,,", "3: name: has no value"),
        ("B,,,,,", "3: shock: give either its moves"),
        ("B,-8,,,,", "3: shock: expected a rate"),
        ("B,-8%/-8%,1,,,", "3: days: must be from 2"),
        ("B,-8%,,,2024-01-03,", "3: from: needs a `history`"),
        ("B,,,closes.csv,2024-01-04,2024-01-03", "3: to: a `history` needs `from` and `to`"),
        ("B,,,closes.csv,2024-01-02,2024-01-03", "3: from: closes.csv has no close before"),
        ("B,,,closes.csv,2024-01-03,2024-01-08", "3: to: closes.csv has no close for 2024-01-08"),
        ("B,,3,closes.csv,2024-01-03,2024-01-04", "3: days: is 3, but those dates hold 2 moves"),
        ("B,,,GB05F=closes.csv,2024-01-03,2024-01-04", "3: history: the scenario has no price"),
    ],
)
def test_a_bad_row_of_a_library_is_named(lab, row, message):
    lab.write("closes.csv", CLOSES)
    library = lab.write("shocks.csv", f"name,shock,days,history,from,to\nA,-7%,,,,\n{row}\n")
    with pytest.raises(vnclear.InputError) as refused:
        vnclear.stress(lab.market(), library=library, replay=False)
    assert f"shocks.csv:{message}" in str(refused.value)


def losses(test):
    """Alpha's client is long 1,500 of the nearest month, and Beta 1,000 of a later one."""
    rows = test.table("accounts", shock="largest daily fall")
    return {row["account"]: row["loss"] / 1e9 for row in rows if row["account"] != "001P000001"}


def test_vsds_shocks_take_the_nearest_month_and_the_others_apart(lab):
    # February is another month until January expires on the 18th, and is then the nearest.
    prices = lab.write(
        "prices.csv",
        """\
        date,contract,close
        2024-01-17,VN30F2401,1000
        2024-01-17,VN30F2402,1000
        2024-01-18,VN30F2401,1190
        2024-01-18,VN30F2402,750
        2024-01-19,VN30F2402,600
        """,
    )
    test = vnclear.stress(lab.market(changes=TWO_MONTHS), vsd_shocks=prices, replay=False)
    assert losses(test) == {"001C000001": 1500 * 0.02, "002P000001": 1000 * 0.025}
    assert moves(test)["largest daily rise"] == "+19.00%"
    told = " ".join(row["text"] for row in test.table("assumptions"))
    assert "-20.00% on 2024-01-19 for the nearest month; -25.00% on 2024-01-18 for the" in told
    assert "VSD's go back to 2017-08-10" in told
    assert "the other months never rise" in told


def test_vsds_shocks_from_files_that_name_no_month(lab):
    market, near = lab.market(changes=TWO_MONTHS), lab.write("near.csv", CLOSES)
    far = lab.write("far.csv", CLOSES.replace("720", "675").replace("756", "700"))
    alone = vnclear.stress(market, vsd_shocks=near, replay=False)
    assert losses(alone) == {"001C000001": 30, "002P000001": 20}
    assert "no prices of the other months" in " ".join(alone.warnings)
    both = vnclear.stress(market, vsd_shocks=[near, f"others={far}"], replay=False)
    assert losses(both) == {"001C000001": 30, "002P000001": 25}


@needs_shared
def test_the_largest_fall_of_march_2020_is_a_day_at_the_floor(lab):
    files = sorted((SHARED / "data/prices").glob("VN30F200?.csv"))
    test = vnclear.stress(lab.market(changes=TWO_MONTHS), vsd_shocks=files, replay=False)
    assert -7.1 < float(moves(test)["largest daily fall"][:-1]) < -6.9
    assert "no prices of" not in " ".join(test.warnings)


@pytest.mark.parametrize("shocks", [["shares: -50%"], {"VN30F": -0.3}])
def test_a_name_that_reads_as_what_should_move_is_refused(lab, shocks):
    with pytest.raises(vnclear.InputError, match="would go to a move of all futures"):
        vnclear.stress(lab.market(), shocks, replay=False)
