"""Collateral, VNFIN LEAD and a fund read a share's news alike. In a file, " / " ends a row."""

import pytest

import vnclear
from benchmark_support import on_files, values

MARKET = """
name: t
start: 2025-06-16
end: 2025-06-19
securities: [{code: AAA, price: 30_000}]
members: [{id: "001", accounts: [{id: 001C000001, margin: 1_000_000, collateral: {AAA: 1000}}]}]
benchmarks:
  vnfin_lead:
    intraday: false
    cap: 100%
    least_members: 1
    companies: [{code: AAA, shares: 1_000_000_000, free_float: 50%, trading_value: 100_000_000_000}]
  valuation: {funds: [{code: F, units: 1, holdings: [{code: AAA, quantity: 1000}]}]}
"""
LEAD = "vnfin-lead --set cap=100% --set least_members=1"
COMPANY = "code,shares,free_float,trading_value / AAA,1000000000,50,100000000000"
SHARE = "code,kind,quantity,cost / AAA,listed_share,1000,20000"
VALUE = "valuation --units 1 --on 2025-06-16 --on 2025-06-19"


def closes(*prices, code="AAA"):
    """The first is of Friday the 13th."""
    rows = (f"2025-06-{d},{code},{p}" for d, p in zip((13, 16, 17, 18), prices, strict=False))
    return " / ".join(["date,code,close", *rows])


def action(day, terms):
    return f"{{at: 2025-06-16 10:00, do: corporate_action, code: AAA, ex_date: {day}, {terms}}}"


def last_figures(folder, text):
    """Returns the share's price as collateral, the index, and the NAV."""
    (folder / "t.yaml").write_text(MARKET + text)
    with vnclear.run(vnclear.load(folder / "t.yaml"), transport="local") as run:
        found = run.table("publications")
        price = float(run.table("collateral", code="AAA")[-1]["price"])
        return price, values(found, "VNFINLEAD")[-1], values(found, ".NAV")[-1]


@pytest.mark.parametrize(
    ("second_day", "first", "second", "price"),
    [
        # A bonus that is listed again counts once, under either name: 30,000 / 1.2.
        (18, "bonus_shares: 20%", "bonus_shares: '100:20'", 25_000),
        (18, "bonus_shares: 20%", "stock_dividend: 20%", 25_000),
        # Two issues of one day add up, even if they are of one size: 30,000 / (1 + 0.1 + 0.1).
        (17, "bonus_shares: 10%", "stock_dividend: 10%", 25_000),
        # (30,000 + 0.5 x 10,000) / (1 + 0.25 + 0.5).
        (17, "bonus_shares: 25%", "rights: 50%, rights_price: 10_000", 20_000),
    ],
)
def test_two_announcements_leave_one_price(tmp_path, second_day, first, second, price):
    events = [
        action("2025-06-17", first),
        action(f"2025-06-{second_day}", second),
        # With no trade, the old close does not come back.
        "{at: 2025-06-18 14:45, do: share_price, code: AAA, price: 30_000, volume: 0}",
    ]
    assert last_figures(tmp_path, f"events: [{', '.join(events)}]") == (price, 1000, 30_000_000)
    events.append(f"{{at: 2025-06-18 14:46, do: share_price, code: AAA, price: {price}}}")
    assert last_figures(tmp_path, f"events: [{', '.join(events)}]") == (price, 1000, 30_000_000)


REPEATED = "ex_date,code,bonus_shares / 2025-06-13,AAA,5% / 2025-06-16,AAA,5%"


def test_a_scenario_leaves_out_the_repeat_of_an_action_before_its_start(tmp_path):
    (tmp_path / "a.csv").write_text(REPEATED.replace(" / ", "\n"))
    files = "files: {benchmarks: {corporate_actions: a.csv}}"
    assert last_figures(tmp_path, files) == (30_000, 1000, 30_000_000)


def test_so_does_the_command(tmp_path):
    prices = closes(30_000, 30_000)
    found, warnings = on_files(tmp_path, LEAD, companies=COMPANY, prices=prices, actions=REPEATED)
    assert values(found, "VNFINLEAD") == [1000, 1000] and "repeats that of 2025-06-13" in warnings


@pytest.mark.parametrize(
    ("actions", "warning"),
    [
        ("2025-06-14,AAA,20% / 2025-06-02,AAA,99999999:1", ""),
        ("2025-06-17,AAA,20% / 2025-06-16,AAA,20%", "repeats"),
    ],
)
def test_an_action_counts_from_its_first_session(tmp_path, actions, warning):
    found, warnings = on_files(
        tmp_path,
        LEAD,
        companies=COMPANY,
        prices=closes(30_000, 25_000, 25_000),
        actions=f"ex_date,code,bonus_shares / {actions}",
    )
    assert values(found, "VNFINLEAD") == [1000] * 3
    assert warning in warnings and warnings.count("warning") == bool(warning)


@pytest.mark.parametrize(
    ("actions", "warning"),
    [
        ("split / 2025-06-17,AAA,2:1", "2 shares becoming 1; write 1:2"),
        ("bonus_shares / 2025-06-17,AAA,20:100", "100 new shares for 20 held; write 100:20"),
        ("cash_dividend / 2025-06-17,AAA,500 / 2025-06-17,AAA,500", "give their sum in one row"),
        ("split / 2025-06-17,AAA,50%", ""),
        ("split / 2025-06-17,AAA, / 2025-06-18,AAA,", ""),
        ("bonus_shares,stock_dividend / 2025-06-17,AAA,10%, / 2025-06-17,AAA,,10%", ""),
    ],
)
def test_an_action_with_two_readings_says_how_to_give_the_other(tmp_path, actions, warning):
    _, warnings = on_files(
        tmp_path, VALUE, holdings=SHARE, prices=closes(30_000), actions=f"ex_date,code,{actions}"
    )
    assert warning in warnings and bool(warnings) == bool(warning)


@pytest.mark.parametrize(
    ("keys", "event", "warning"),
    [
        ("date,price", "correct_share,AAA,2025-06-17,25.5", "moves from 25000 to 25.5"),
        ("ex_date,bonus_shares", "correct_corporate_action,AAA,2025-06-17,20%", "repeats that of"),
        ("date,price", "correct_share,AAA,2025-06-17,25500", ""),
    ],
)
def test_a_correction_is_doubted_as_its_input_would_have_been(tmp_path, keys, event, warning):
    _, warnings = on_files(
        tmp_path,
        LEAD,
        companies=COMPANY,
        prices=closes(30_000, 25_000, 25_000),
        actions="ex_date,code,bonus_shares / 2025-06-16,AAA,20%",
        events=f"time,do,code,{keys} / 2025-06-17 16:00,{event}",
    )
    assert warning in warnings and bool(warnings) == bool(warning)


@pytest.mark.parametrize(("price", "warning"), [(1302, ""), (1140, "-18.6% on 2025-06-16")])
def test_a_future_has_a_daily_limit_too(tmp_path, price, warning):
    _, warnings = on_files(
        tmp_path,
        "valuation --units 1 --cash 1000000000 --on 2025-06-17",
        holdings="code,quantity,cost / VN30F2506,2,1400",
        prices=closes(1400, price, code="VN30F2506"),
    )
    assert warning in warnings and bool(warnings) == bool(warning)
