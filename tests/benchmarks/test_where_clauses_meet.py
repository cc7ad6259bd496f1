"""A fund's value where two rules meet. In a file's text, " / " ends a row."""

import json
from pathlib import Path

import pytest

import vnclear
from benchmark_support import invoke, on_files, values
from support import play

CASES = Path(__file__).parent / "cases"
MONDAY = "--on 2025-06-16"
WEEK = " ".join(f"--on 2025-06-{day}" for day in range(16, 20))
FRAME = "name: t\nstart: 2025-06-16\nend: 2025-06-19\nmembers: [{id: '001'}]"


@pytest.fixture
def value(tmp_path):
    def run(options=WEEK, **files):
        found, warnings = on_files(tmp_path, f"valuation --units 1 {options}", **files)
        return values(found, ".NAV"), warnings

    return run


def navs(result, fund="F"):
    return values(result.table("publications"), f"{fund}.NAV")


@pytest.mark.parametrize(
    ("name", "days", "right", "warning"),
    [
        ("lots", MONDAY, 201_000_000 + 2000 * 92 * 20, ""),
        ("bond-close", MONDAY, 104_768_493, ""),
        ("convert", WEEK, 4000 * 25_000 + 1000 * 182 * 20, ""),
        ("split", WEEK, 10_000_000, ""),
        ("twice", WEEK, 1200 * 25_000, "repeats that of 2025-06-17"),
        ("month-end", "--on 2026-01-08", 1000 * (100_000 + 7 * 20), ""),
        ("weekend-deposit", MONDAY, 10**9 + 92 * 100_000, ""),
    ],
)
def test_each_case(name, days, right, warning):
    flags = [
        part for path in CASES.glob(f"{name}.*") for part in (f"--{path.suffixes[0][1:]}", path)
    ]
    result = invoke("valuation", "--units", 1, *days.split(), *flags, "--format", "json")
    assert values(json.loads(result.stdout), ".NAV")[-1] == right
    assert warning in result.stderr and bool(result.stderr) == bool(warning)


LOTS = (
    "code,quantity,cost,kind,coupon,maturity,frequency,par,issue_date,day_count,status,board_price"
)
FULL = "B,1,1000000,unlisted_bond,7.3,2027-09-15,4,1000000,2025-04-01,act/act,suspended,900000"
BARE = "B,1,1000000,,,,,,,,,"


@pytest.mark.parametrize("rows", [(FULL, BARE), (BARE, FULL)])
def test_any_lot_may_state_the_terms(value, rows):
    # The first coupon, due on Sunday, is 75 days of a quarter of 92.
    one = round(900_000 + 18_250 * 75 / 92)
    assert value(MONDAY, holdings=" / ".join((LOTS, *rows))) == ([2 * one], "")


@pytest.mark.parametrize(
    ("key", "other"), [("frequency", ",,,2,,,,,"), ("kind", "listed_bond,,,,,,,,")]
)
def test_lots_that_disagree_are_refused(value, key, other):
    with pytest.raises(vnclear.InputError, match=f"holdings.csv:3: {key}: differs"):
        value(holdings=f"{LOTS} / {FULL} / B,1,1000000,{other}")


def test_a_purchase_cannot_give_one_lot_another_schedule(value):
    holdings = "code,kind,quantity,coupon,maturity / B,unlisted_bond,1,7.3,2027-09-15"
    events = (
        "time,do,fund,code,quantity,cost,frequency / 2025-06-16 10:00,buy_holding,FUND,B,1,100000"
    )
    with pytest.raises(vnclear.InputError, match="frequency: another lot of B is without it"):
        value(holdings=holdings, events=f"{events},2")
    assert value(holdings=holdings, events=f"{events},1")[0][1] == 100_000 + 274 * 20


def test_funds_share_a_bond_s_terms_and_its_close(tmp_path):
    (tmp_path / "g.csv").write_text(
        "code,kind,quantity,coupon,maturity,frequency\nB,listed_bond,1,7.3,2027-09-15,2\n"
    )
    (tmp_path / "p.csv").write_text(
        "date,code,close,volume\n2025-06-13,B,101000,5\n2025-06-16,A,9000,5\n"
        "2025-06-17,B,101500,5\n2025-06-18,B,101900,0\n"
    )
    (tmp_path / "s.yaml").write_text(f"""{FRAME}
securities: [{{code: A, price: 9000}}]
benchmarks:
  valuation:
    funds:
      - {{code: F, units: 1, holdings: [{{code: B, quantity: 1}}]}}
      - {{code: G, units: 1}}
      - {{code: H, units: 1, cash: 200_000}}
files: {{share_prices: p.csv, benchmarks: {{holdings: {{G: g.csv}}}}}}
events: [{{at: 2025-06-16 10:00, do: buy_holding, fund: H, code: B, quantity: 1, cost: 101000}}]
""")
    with vnclear.run(vnclear.load(tmp_path / "s.yaml")) as run:
        assert navs(run) == navs(run, "G") == [102_840, 102_860, 103_380, 103_400]
        assert navs(run, "H") == [200_000, 200_000, 200_520, 200_540]


@pytest.mark.parametrize(
    ("terms", "warning"),
    [
        ("unlisted_share,,,,", "uses no close"),
        ("unlisted_bond,7,2027-09-15,,", "uses no close"),
        ("listed_share,,,suspended,", "is suspended, so the market's prices do not value it"),
        ("listed_bond,7,2027-09-15,,90000", "uses no book_value"),
    ],
)
def test_a_price_that_no_rung_uses_is_named(value, terms, warning):
    holdings = f"code,quantity,cost,kind,coupon,maturity,status,book_value / X,1,100000,{terms}"
    assert warning in value(holdings=holdings, prices="date,code,close / 2025-06-13,X,99000")[1]


def test_a_bond_price_that_serves_only_delivery_is_named():
    result = play(f"""{FRAME}
bonds: [{{code: G, coupon: 3%, maturity: 2030-01-15}}]
benchmarks: {{valuation: {{funds: [{{code: F, units: 1, holdings: [{{code: G, quantity: 1}}]}}]}}}}
events: [{{at: 2025-06-16 10:00, do: bond_price, code: G, price: 99_000}}]
""")
    assert any("G does not value a fund" in row["text"] for row in result.table("notes"))


CONVERTIBLE = "code,kind,quantity,cost,coupon,frequency,converts_to,conversion_ratio,maturity,"
CONVERTIBLE += "converts_on / CV,unlisted_bond,10,100000,7.3,2,AAA,4"
AT_25 = "date,code,close / 2025-06-13,AAA,25000"


@pytest.mark.parametrize(
    ("dates", "action"),
    [
        ("2025-06-17,2025-06-17", "2025-06-19,AAA,,,,2"),
        ("2027-06-15,2025-06-15", "2025-06-19,AAA,,,,2"),
        ("2027-06-17,2025-06-17", "2025-06-17,AAA,1000,,,2"),
        ("2027-06-17,2025-06-17", "2025-06-16,AAA,,,,2"),
        ("2027-06-17,2025-06-17", "2025-06-16,AAA,,1,15000,"),
    ],
)
def test_a_conversion_keeps_its_coupon_and_its_worth(value, dates, action):
    actions = f"ex_date,code,cash_dividend,rights,rights_price,split / {action}"
    found, _ = value(holdings=f"{CONVERTIBLE},{dates}", prices=AT_25, actions=actions)
    assert found[1:] == [10 * (4 * 25_000 + 182 * 20)] * 3


def test_interest_that_a_conversion_loses_is_named(value):
    found, warnings = value(holdings=f"{CONVERTIBLE},2027-06-10,2025-06-17", prices=AT_25)
    assert found[-1] == 1_000_000 and "without its accrued interest of 1,200" in warnings


@pytest.mark.parametrize(
    "action", ["1500,,,,", ",20%,,,", ",,0.5,4000,", ",,,,2", ",,,,0.5", "500,10%,0.2,4000,2"]
)
def test_no_action_moves_a_share_on_any_rung(value, action):
    rungs = {
        "PAR": "listed_share,suspended,,,,",
        "BOOK": "listed_share,delisted,,12000,,",
        "COST": "unlisted_share,,15000,,,",
        "BOARD": "stake,,,,9000,",
        "LIQUID": "listed_share,bankrupt,,,,10000",
    }
    holdings = "code,quantity,kind,status,cost,book_value,board_price,liquidation_value"
    actions = "ex_date,code,cash_dividend,bonus_shares,rights,rights_price,split"
    for code, terms in rungs.items():
        # Neither lot's shares come out whole, but together they do.
        holdings += f" / {code},993,{terms} / {code},7,{terms}"
        actions += f" / 2025-06-17,{code},{action}"
    found, _ = value(holdings=holdings, actions=actions)
    assert found == [pytest.approx(1000 * (10_000 + 12_000 + 15_000 + 9_000 + 8_000), abs=5)] * 4


SHARE = "code,kind,quantity / AAA,listed_share,1000"


def test_a_share_that_the_market_priced_through_its_actions_keeps_its_legal_par(value):
    actions = "ex_date,code,cash_dividend,bonus_shares,split / 2025-06-17,AAA,5000,100%,2"
    events = "time,do,code,status / 2025-06-18 10:00,share_status,AAA,suspended"
    found, _ = value(holdings=SHARE, prices=AT_25, actions=actions, events=events)
    assert found == [25_000_000] * 3 + [1000 * 5000 + 4000 * 5000]


def test_actions_of_one_ex_date_are_all_on_the_shares_held_before_it(value):
    events = "time,do,code,ex_date,bonus_shares,cash_dividend"
    for terms in ("0.2,", ",1000"):
        events += f" / 2025-06-16 10:00,holding_action,AAA,2025-06-17,{terms}"
    prices = f"{AT_25} / 2025-06-17,AAA,20000"
    assert value(holdings=SHARE, prices=prices, events=events) == ([25_000_000] * 4, "")


def test_vnfin_lead_also_counts_a_repeated_action_once(tmp_path):
    closes = {13: 30_000, 16: 30_000, 17: 25_000, 18: 25_000}
    found, warnings = on_files(
        tmp_path,
        "vnfin-lead --set cap=100% --set least_members=1",
        companies="code,shares,free_float,trading_value / AAA,1000000000,50,100000000000",
        prices=" / ".join(
            ["date,code,close", *(f"2025-06-{d},AAA,{p}" for d, p in closes.items())]
        ),
        actions=(CASES / "twice.actions.csv").read_text(),
    )
    assert values(found, "VNFINLEAD") == [1000] * 4 and "repeats that of 2025-06-17" in warnings


def test_an_action_that_may_repeat_part_of_another_is_named(value):
    actions = (
        "ex_date,code,bonus_shares,cash_dividend / 2025-06-17,AAA,,500 / 2025-06-18,AAA,0.1,500"
    )
    assert "may repeat a part" in value(holdings=SHARE, prices=AT_25, actions=actions)[1]


@pytest.mark.parametrize(
    "terms",
    [
        "term_deposit,,2025-06-14,2025-03-14,",
        "term_deposit,,2025-12-14,2025-03-14,12",
        "money_market,100000,2025-06-15,2025-03-14,",
        "unlisted_bond,100000,2025-06-15,,2",
        "government_bond,100000,2030-06-14,,",
    ],
)
def test_what_falls_due_on_a_closed_day_is_owed_whenever_the_run_starts(value, terms):
    holdings = f"code,quantity,coupon,kind,cost,maturity,bought,frequency / D,1000000,7.3,{terms}"
    through, _ = value(f"--on 2025-06-13 {WEEK}", holdings=holdings)
    assert value(holdings=holdings) == (through[1:], "") and through[1] > through[0]


@pytest.mark.parametrize(("volume", "nav"), [("0", 25_000_000), ("", 50_000_000)])
def test_only_a_trade_undoes_an_ex_date_s_adjustment(value, volume, nav):
    prices = f"date,code,close,volume / 2025-06-13,AAA,25000,9 / 2025-06-17,AAA,25000,{volume}"
    actions = "ex_date,code,split / 2025-06-17,AAA,2"
    found, _ = value(f"{WEEK} --allow-jumps", holdings=SHARE, prices=prices, actions=actions)
    assert found[-1] == nav


@pytest.mark.parametrize(("volume", "rung"), [("0", "older_close"), ("", "close")])
def test_only_a_trade_makes_a_close_fresh(tmp_path, volume, rung):
    prices = f"date,code,close,volume / 2025-05-13,AAA,25000,9 / 2025-06-13,AAA,25000,{volume}"
    found, _ = on_files(tmp_path, f"valuation --units 1 {MONDAY}", holdings=SHARE, prices=prices)
    assert found[0]["flag"] == rung


@pytest.mark.parametrize(
    "event", ["share_price, price: 99_000", "corporate_action, ex_date: 2025-06-18, split: 2"]
)
def test_a_scenario_s_event_that_the_clearing_house_refuses_reaches_no_fund(event):
    result = play(f"""{FRAME}
benchmarks: {{valuation: {{funds: [{{code: F, units: 1, cash: 10_000}}]}}}}
events:
  - {{at: 2025-06-16 09:00, do: buy_holding, fund: F, code: X, kind: listed_share, quantity: 1,
     cost: 10_000}}
  - {{at: 2025-06-16 10:00, code: X, do: {event}}}
""")
    assert [row["code"] for row in result.table("rejections")] == ["UNKNOWN_SECURITY"]
    last = json.loads(result.table("publications", series="F.HOLDING.X")[-1]["detail"])
    assert (last["quantity"], last["price"]) == (1, "10000")
