"""A fund's futures and its sales. In a file's text, " / " ends a row."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vnclear
from benchmark_support import on_files, values
from support import play

# VN30F2506 expires on Thursday the 19th.
DAYS = " ".join(f"--on 2025-06-{day}" for day in (17, 18, 19, 20, 23))
SETTLED = {16: 1400, 17: 1410, 18: 1390.5, 19: 1420}
PRICES = "date,code,close,volume / " + " / ".join(
    f"2025-06-{day},41I1F6000,{price},0" for day, price in SETTLED.items()
)
DEALS = "time,do,fund,code,quantity,price,cost"


@pytest.fixture
def value(tmp_path):
    return lambda options=DAYS, **files: on_files(
        tmp_path, f"valuation --units 1 --cash 1000000000 {options}", **files
    )


def gains(found):
    return [nav - 10**9 for nav in values(found, ".NAV")]


def deals(*rows):
    """Each row is a day of June with a time, then buy or sell, a code, a quantity and a price."""
    lines = [DEALS]
    for row in rows:
        day, time, side, code, quantity, price = (*row.split(), "")[:6]
        prices = f"{price}," if side == "sell" else f",{price}"
        lines.append(f"2025-06-{day} {time},{side}_holding,FUND,{code},{quantity},{prices}")
    return " / ".join(lines)


@pytest.mark.parametrize("quantity", [2, -2])
@pytest.mark.parametrize("unit", [1, 1000])
def test_a_future_is_worth_its_margin_and_its_profit_through_to_expiry(value, quantity, unit):
    holdings = f"code,quantity,cost,margin / VN30F2506,{quantity},1395,40000000"
    found, warnings = value(f"{DAYS} --price-unit {unit}", holdings=holdings, prices=PRICES)
    profits = [quantity * 100_000 * (price - 1395) for price in (*SETTLED.values(), 1420)]
    assert (gains(found), warnings) == ([40_000_000 + profit for profit in profits], "")
    # The margin was topped up to 17% of 2 x 1,400 x 100,000. After the expiry all is cash.
    worth = values(found, ".VN30F2506")
    assert len(worth) == 4 and worth[1] == 47_600_000 + quantity * 1_000_000


@pytest.mark.parametrize("position", ["2,bán", "-2,Short", "-2,"])
def test_a_side_and_a_settlement_price_have_columns_of_their_own(value, position):
    found, warnings = value(
        "--on 2025-06-17",
        holdings=f"code,cost,quantity,side / VN30F2506,1400,{position}",
        prices="date,code,close,giá thanh toán / 2025-06-16,VN30F2506,1392,1390",
    )
    assert (gains(found), warnings) == ([2 * 10 * 100_000], "")


def test_futures_are_opened_closed_and_reversed(value):
    events = deals(
        "17 10:00 sell VN30F2506 3 1405",
        "18 10:00 buy 41I1F6000 5 1400",
        "19 10:00 sell VN30F2506 2 1415",
    )
    found, warnings = value(
        holdings="code,kind,quantity,cost / S,stake,0,1", prices=PRICES, events=events
    )
    points = [0, 3 * -5, 3 * 5 + 2 * -9.5, 3 * 5 + 2 * 15, 3 * 5 + 2 * 15]
    assert (gains(found), warnings) == ([100_000 * each for each in points], "")
    assert len(values(found, ".VN30F2506")) == 2


@given(st.lists(st.tuples(st.integers(-9, 9).filter(bool), st.integers(1380, 1420)), max_size=6))
@settings(max_examples=20, deadline=None)
def test_any_trades_in_a_future_make_what_each_would_alone(trades):
    fund = {"code": "F", "units": 1, "cash": 10**10, "dates": ["2025-06-20"]}
    events = [
        {"at": f"2025-06-{16 + n // 2} 10:0{n}", "fund": "F", "code": "VN30F2506"}
        | {"quantity": abs(quantity)}
        | (
            {"do": "buy_holding", "cost": price}
            if quantity > 0
            else {"do": "sell_holding", "price": price}
        )
        for n, (quantity, price) in enumerate(trades)
    ]
    events += [
        {
            "at": f"2025-06-{day} 15:00",
            "do": "settlement_price",
            "contract": "VN30F2506",
            "price": price,
        }
        for day, price in SETTLED.items()
    ]
    result = play(
        "name: t\nstart: 2025-06-16\nend: 2025-06-20\nmembers: [{id: '001'}]",
        f"benchmarks: {{valuation: {{funds: [{fund}]}}}}\nevents: {events}",
    )
    made = sum(quantity * (1420 - price) * 100_000 for quantity, price in trades)
    assert values(result.table("publications"), ".NAV") == [10**10 + made]


def test_a_missing_settlement_price_is_named(value):
    holdings = "code,quantity / VN30F2506,1"
    assert (
        "no settlement price after 2025-06-18" in value(holdings=holdings, prices=PRICES[:-30])[1]
    )
    assert values(value(holdings=holdings)[0], ".NAV") == [None] * 5


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("VN30F2505,,1,", "expired on 2025-05-15"),
        ("VN30F2611,,1,", "is not listed"),
        ("AAA,future,1,", "must be a contract"),
        ("AAA,listed_share,-1,", "only a future can be short"),
        ("AAA,listed_share,1,5", "margin: only a future"),
    ],
)
def test_a_future_that_cannot_be_held_is_refused(value, row, message):
    with pytest.raises(vnclear.InputError, match=f"holdings.csv:2: .*{message}"):
        value(holdings=f"code,kind,quantity,margin / {row}")


SCENARIO = """
name: t
start: 2025-06-12
end: 2025-06-17
prices: {GB05F2506: 105_000, VN30F2506: 1400}
members: [{id: "001"}]
benchmarks:
  valuation:
    funds: [{code: F, units: 1, cash: 1_000_000_000, holdings: [%s]}]
events:
  - {at: 2025-06-12 15:00, do: settlement_price, contract: GB05F2506, price: 105_100}
  - {at: 2025-06-13 15:00, do: settlement_price, contract: GB05F2506, price: 105_300}
  - {at: 2025-06-16 15:00, do: settlement_price, contract: VN30F2506, price: 1412}
"""


def test_the_clearing_house_sends_its_prices_to_a_fund_that_has_futures():
    buy = "  - {at: 2025-06-16 10:00, do: buy_holding, fund: F, code: VN30F2506, "
    buy += "quantity: 1, cost: 1402}"
    result = play(SCENARIO % "{code: GB05F2506, quantity: -2}" + buy)
    # The bond future expires on Friday the 13th. Its multiplier is 10,000.
    assert gains(result.table("publications")) == [0, -2_000_000, -6_000_000, -5_000_000]
    assert len(result.table("documents", type="settlement_prices", receiver="FUNDVNVX")) == 4
    assert "closed at its final price" in result.table("notes", party="FUNDVNVX")[0]["text"]
    assert not result.table("rejections")


def test_a_fund_without_futures_exchanges_no_message():
    messages = play(SCENARIO % "").table("documents")
    assert messages and all("FUNDVNVX" not in (m["sender"], m["receiver"]) for m in messages)


SHARES = "code,kind,quantity,cost,bought / A,unlisted_share,100,12000,2025-02-03"
SHARES += " / A,,100,10000,2025-01-02"


def test_a_sale_takes_the_oldest_lots_and_keeps_what_has_gone_ex(value):
    found, _ = value(
        holdings=SHARES,
        actions="ex_date,code,cash_dividend / 2025-06-18,A,1000",
        events=deals("17 10:00 sell A 150 13000", "18 10:00 sell A 50 12500"),
    )
    first = 150 * 13_000
    assert gains(found) == [2_200_000, first + 50 * 12_000, *[first + 50 * (1000 + 12_500)] * 3]
    assert values(found, ".A") == [1_200_000, 600_000]


@pytest.mark.parametrize("when", ["17 06:00", "17 10:00", "18 06:00", "18 10:00", "19 10:00"])
def test_a_bond_sold_and_bought_back_at_its_cost_loses_no_interest(value, when):
    holdings = "code,kind,quantity,cost,coupon,maturity / B,unlisted_bond,10,99000,7.3,2027-06-18"
    events = deals(f"{when} sell B 10 99000", f"{when} buy B 10 99000")
    assert gains(value(holdings=holdings, events=events)[0]) == gains(value(holdings=holdings)[0])


def test_a_deposit_is_ended_for_its_principal_and_interest(value):
    holdings = (
        "code,kind,quantity,coupon,maturity,bought / D,deposit,1000000,3.65,2025-12-01,2025-06-07"
    )
    found, _ = value(holdings=holdings, events=deals("17 10:00 sell D 1000000"))
    assert gains(found) == [1_000_900, *[1_001_000] * 4]


@pytest.mark.parametrize(
    ("deal", "message"),
    [
        ("17 10:00 sell A 201 13000", "FUND holds 200 of A, not 201"),
        ("17 10:00 sell Z 1 13000", "FUND holds 0 of Z"),
        ("17 10:00 sell A 1", "price: is required"),
        ("18 06:00 sell A 1 13000", "goes ex today"),
        ("20 10:00 sell VN30F2506 1 1400", "not listed"),
    ],
)
def test_a_sale_that_cannot_be_made_is_refused(value, deal, message):
    with pytest.raises(vnclear.InputError, match=f"events.csv:2: .*{message}"):
        value(holdings=SHARES, actions="ex_date,code,split / 2025-06-18,A,2", events=deals(deal))
