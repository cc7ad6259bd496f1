"""What exports hold: closed days, idle rows, other tenors, ratios and Vietnamese words."""

from datetime import date, time, timedelta
from pathlib import Path

import openpyxl
import pytest

from benchmark_support import invoke, on_files, values
from support import play
from vnclear import InputError

CASES = Path(__file__).parent / "cases"
LEAD = "vnfin-lead --set cap=100% --set least_members=2"
VALUE = "valuation --units 1 --on 2025-05-16"
COMPANIES = (
    "code,shares,free_float,trading_value / AAA,1000000000,50,100000000000"
    " / BBB,1000000000,50,100000000000"
)
SHARE = "code,kind,quantity,cost / AAA,listed_share,300,20000"
BONDS = {
    "bonds": "code,coupon,maturity,listed_amount / TD3001,3,2030-05-12,2000000000000",
    "curve": "date,1Y,10Y / 2025-05-09,3,3 / 2025-05-12,3,3",
}
HEAD = """
    name: t
    start: 2025-05-12
    end: 2025-05-20
    members: [{id: "001"}]
    securities: [{code: AAA, price: 20000}, {code: HHH, price: 20000, exchange: HNX}]
"""
BOTH = """
    benchmarks:
      vnfin_lead:
        intraday: no
        companies: [{code: AAA, shares: 1000000000, free_float: 50%, trading_value: 100000000000}]
      valuation:
        funds:
          - {code: F, units: 1, holdings: [{code: AAA, quantity: 300}, {code: HHH, quantity: 1}]}
"""


def case(folder, command, **names):
    files = {flag: (CASES / f"{name}.csv").read_text().strip() for flag, name in names.items()}
    return on_files(folder, command, **files)


def prices(*closes, more=""):
    """AAA's closes from Monday 12 May 2025, beside BBB, which stands still."""
    rows = [f"2025-05-{12 + n},AAA,{c} / 2025-05-{12 + n},BBB,20000" for n, c in enumerate(closes)]
    return " / ".join([f"date,code,close{more}", *rows])


def test_a_history_with_weekends_filled_in_gives_the_same_average(tmp_path):
    found, warnings = case(tmp_path, "vnibor", history="closed-days")
    # 2 November is a Sunday, so the month starts on 31 October: three days at 4%, then 6%.
    growth = (1 + 0.04 * 3 / 365) * (1 + 0.06 * 3 / 365) ** 4 * (1 + 0.06 / 365) ** 17
    assert values(found, "1MAVG=") == [round(100 * (growth - 1) * 365 / 32, 5)] == [5.82645]
    assert "2025-11-01, 2025-11-02, 2025-11-08 and 7 more is left out" in warnings


def test_a_scenario_leaves_closed_days_out_of_its_own_history():
    history = "{2025-05-09: {ON: 3.65%}, 2025-05-10: {ON: 9%}}"
    text = HEAD + f"    benchmarks: {{vnibor: {{history: {history}}}}}"
    assert play(text).table("publications", series=".VNIVNDTRI")[0]["value"] == "100.03000000"
    assert any("2025-05-10 is left out" in note["text"] for note in play(text).table("notes"))


@pytest.mark.parametrize(
    ("holiday", "options", "days"),
    [("4", [], [29, 5]), ("5", [], [29, 30, 5]), ("5", ["--closed", "2025-04-30"], [29, 5])],
)
def test_compounding_keeps_our_holidays_only_for_a_rate_that_moves_on_them(
    holiday, options, days, tmp_path
):
    file = tmp_path / "rates.csv"
    file.write_text(f"date,rate\n2025-04-29,4\n2025-04-30,{holiday}\n2025-05-04,4\n2025-05-05,6\n")
    result = invoke("compound", file, "--base-date", "2025-04-29", "--base-value", 1, *options)
    assert [int(line[8:10]) for line in result.stdout.splitlines()[1:]] == days
    assert "left out" in result.stderr


@pytest.mark.parametrize(
    ("command", "files", "flag", "row"),
    [
        (
            "vnibor",
            {"quotes": "time,bank,tenor,bid,offer / 2025-05-12 09:00,A,1M,3.9,4.1"},
            "quotes",
            "2025-05-11 09:00,A,1M,3.9,4.1",
        ),
        (
            "vnibor --set least_deals=1",
            {
                "deals": "time,id,lender,borrower,amount,rate,maturity"
                " / 2025-05-12 10:00,1,A,B,60000000000,4,2025-05-13"
            },
            "deals",
            "2025-05-11 10:00,2,A,B,60000000000,5,2025-05-12",
        ),
        ("bond-index", BONDS, "curve", "2025-05-04,4,4"),
        (
            "bond-index",
            BONDS | {"events": "time,do,until"},
            "events",
            "2025-05-12 09:00,delay_vnibor,16:00",
        ),
        *(
            (
                "bond-index",
                BONDS | {"trades": "date,code,value,price,type / 2025-05-12,TD3001,6e10,99000,"},
                "trades",
                row,
            )
            for row in (
                "2025-05-10,TD3001,6e10,99500,",
                "2025-05-12,TD3001,0,99500,",
                "2025-05-12,TD3001,0,0,",
                "2025-05-12,TD3001,-,-,",
                "2025-05-12,TD3001,6e10,99500,Đấu thầu",
                "2025-05-12,BVDB2501,6e10,99500,",
            )
        ),
        (
            "valuation --units 1 --on 2025-05-19",
            {"holdings": SHARE, "prices": prices(20000)},
            "prices",
            "2025-05-17,AAA,21000",
        ),
    ],
)
def test_a_row_that_does_not_count_changes_nothing_and_is_named(
    command, files, flag, row, tmp_path
):
    plain, quiet = on_files(tmp_path, command, **files)
    found, warnings = on_files(tmp_path, command, **files | {flag: f"{files[flag]} / {row}"})
    assert found == plain
    assert "left out" in warnings
    assert "left out" not in quiet


def test_a_quote_for_another_tenor_is_noted(tmp_path):
    found, warnings = case(tmp_path, "vnibor", quotes="other-rows")
    assert values(found, "1MD=") == [4.0]
    assert "line 5 left out, with the tenor 6M" in warnings


@pytest.mark.parametrize(
    ("command", "files"),
    [
        ("vnibor", {"quotes": "time,bank,tenor,bid,offer / 2025-05-12 09:00,A,1N,3.9,4.1"}),
        ("bond-index", BONDS | {"trades": "date,code,value,ytm / 2025-05-12,TD301,6e10,3"}),
        (
            "bond-index",
            BONDS | {"trades": "date,code,value,ytm,type / 2025-05-12,TD3001,6e10,3,rpo"},
        ),
    ],
)
def test_a_typo_is_still_an_error(command, files, tmp_path):
    with pytest.raises(InputError, match=r"\.csv:2"):
        on_files(tmp_path, command, **files)


def test_the_old_close_without_volume_does_not_undo_an_action(tmp_path):
    names = {"companies": "no-trade", "prices": "no-trade.prices", "actions": "no-trade.actions"}
    found, warnings = case(tmp_path, LEAD, **names)
    assert (values(found, "VNFINLEAD"), warnings) == ([1000, 1000], "")


def test_a_scenarios_price_counts_only_if_traded_on_a_business_day():
    events = """
    events:
      - {at: 2025-05-12 10:00, do: share_price, code: AAA, price: 21000, volume: 0}
      - {at: 2025-05-13 10:00, do: share_price, code: AAA, price: 21000, value: 0}
      - {at: 2025-05-17 10:00, do: share_price, code: AAA, price: 21000}
      - {at: 2025-05-19 10:00, do: holding_price, code: AAA, price: 21000, date: 2025-05-18}
    """
    run = play(HEAD, BOTH, events)
    assert {row["value"] for row in run.table("publications", series="VNFINLEAD")} == {"1000.00"}
    assert {row["value"] for row in run.table("publications", series="F.NAV")} == {"6020000"}


def test_an_action_that_is_listed_twice_counts_once(tmp_path):
    actions = "ex_date,code,bonus_shares / 2025-05-13,AAA,25% / 2025-05-14,AAA,25%"
    closes = prices(20000, 16000, 16000)
    found, warnings = on_files(tmp_path, LEAD, companies=COMPANIES, prices=closes, actions=actions)
    assert values(found, "VNFINLEAD") == [1000] * 3
    assert "repeats that of 2025-05-13" in warnings
    assert "daily limit" not in warnings


def test_a_free_float_for_the_next_review_waits_for_it(tmp_path):
    names = {"companies": "early", "prices": "early.prices", "events": "early.events"}
    found, _ = case(tmp_path, f"{LEAD} --from 2025-05-22", **names)
    # Two members of equal weight are left, and one gains 5%.
    assert values(found, "VNFINLEAD") == [1025]
    assert case(tmp_path, LEAD, **names | {"events": "float-warning.events"})[1] == ""


@pytest.mark.parametrize(
    ("closes", "action", "is_named"),
    [
        ((20000, 21400, 19950), "", False),
        ((20000, 21450), "", True),
        ((20000, 18550), "", True),
        # Two sessions allow 1.07 x 1.07.
        ((20000, "20000,0", 22850), "", False),
        ((20000, "20000,0", 22950), "", True),
        ((20000, 16000), "100:25", False),
        ((20000, 17500), "100:25", True),
    ],
)
@pytest.mark.parametrize("command", [LEAD, VALUE])
def test_a_step_beyond_the_daily_limit_is_named(command, closes, action, is_named, tmp_path):
    files = {"companies": COMPANIES} if command == LEAD else {"holdings": SHARE}
    if action:
        files["actions"] = f"ex_date,code,bonus_shares / 2025-05-13,AAA,{action}"
    _, warnings = on_files(tmp_path, command, prices=prices(*closes, more=",volume"), **files)
    assert ("AAA moves beyond the daily limit" in warnings) == is_named


@pytest.mark.parametrize(
    ("first", "second", "is_named"),
    [
        ("HNX", "22000,HNX", False),
        ("HNX", "22100,HNX", True),
        ("UPCoM", "23000,UPCoM", False),
        ("UPCoM", "23100,UPCoM", True),
        ("UPCoM", "24000,HOSE", False),
        ("UPCoM", "24100,HOSE", True),
    ],
)
def test_the_limit_is_the_exchanges_and_wider_on_a_first_day(first, second, is_named, tmp_path):
    closes = prices(f"20000,{first}", second, more=",sàn")
    _, warnings = on_files(tmp_path, VALUE, holdings=SHARE, prices=closes)
    assert ("beyond the daily limit" in warnings) == is_named


def test_a_scenarios_events_are_held_to_the_limits():
    events = """
    events:
      - {at: 2025-05-12 10:00, do: share_price, code: AAA, price: 21800}
      - {at: 2025-05-12 10:00, do: share_price, code: HHH, price: 21800}
    """
    notes = play(HEAD, BOTH, events).table("notes")
    (warning,) = (note["text"] for note in notes if "daily limit" in note["text"])
    assert "AAA moves beyond the daily limit: +9.0% on 2025-05-12" in warning


@pytest.mark.parametrize(
    ("key", "written", "shares"),
    [
        ("bonus_shares", "100:20", 360),
        ("bonus_shares", "3:1", 400),
        ("stock_dividend", '"1.000:75,5"', 322),
        ("bonus_shares", "1:2", 900),
        ("bonus_shares", "200%", 900),
        ("split", "1:2", 600),
        ("split", "3 : 1", 100),
        # As spreadsheets save 100:20, 10:1 and 15:1.
        ("bonus_shares", "100:20:00", 360),
        ("bonus_shares", "10:01", 330),
        ("bonus_shares", "3:01:00 PM", 320),
    ],
)
def test_a_ratio_is_what_is_held_to_what_it_gives(key, written, shares, tmp_path):
    actions = f"ex_date,code,{key} / 2025-05-19,AAA,{written}"
    command = f"{VALUE} --on 2025-05-20"
    found, said = on_files(tmp_path, command, holdings=SHARE, prices=prices(20000), actions=actions)
    assert "3 shares becoming 1" in said if written == "3 : 1" else not said
    assert [int(row["quantity"]) for row in found if row["quantity"]] == [300, shares]


def test_a_workbook_may_hold_a_ratio_as_a_time(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["ex_date", "code", "bonus_shares", "stock_dividend"])
    book.active.append([date(2025, 5, 13), "AAA", timedelta(hours=100, minutes=15), time(10, 1)])
    book.save(tmp_path / "actions.xlsx")
    command = f"{LEAD} --actions {tmp_path / 'actions.xlsx'}"
    # 20,000 / (1 + 0.15 + 0.1).
    found, warnings = on_files(tmp_path, command, companies=COMPANIES, prices=prices(20000, 16000))
    assert (values(found, "VNFINLEAD"), warnings) == ([1000, 1000], "")


def test_a_scenario_takes_ratios_and_vietnamese():
    events = """
    events:
      - {at: 2025-05-12 10:00, do: corporate_action, code: AAA, ex_date: 2025-05-13,
         bonus_shares: 100:25}
      - {at: 2025-05-13 10:00, do: share_price, code: AAA, price: 16800}
      - {at: 2025-05-14 10:00, do: share_status, code: AAA, status: Bị kiểm soát}
    """
    run = play(HEAD, BOTH.replace("free_float: 50%", "free_float: 50%, status: cảnh báo"), events)
    assert run.table("publications", series="VNFINLEAD", date="2025-05-13")[0]["value"] == "1050.00"
    assert "AAA is controlled" in run.table("publications", series="VNFINLEAD.NOTICE")[0]["detail"]


def test_files_may_give_their_choices_in_vietnamese(tmp_path):
    companies = COMPANIES.replace("value", "value,tình trạng") + ",Huỷ niêm yết"
    found, _ = on_files(tmp_path, LEAD, companies=companies, prices=prices(20000, 21000))
    assert values(found, "VNFINLEAD") == [1000, 1050]
    files = BONDS | {
        "quotes": "date,code,hệ thống,bid,offer / 2025-05-12,TD3001,Đường cong lợi suất,3.2,3.0",
        "listings": "date,code,listed_amount,lý do / 2025-05-12,TD3001,3e12,Phát hành bổ sung",
    }
    found, _ = on_files(tmp_path, "bond-index", **files)
    assert values(found, "BOND.TD3001") == [3.0, 3.1]
