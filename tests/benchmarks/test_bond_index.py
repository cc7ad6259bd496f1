"""The HNX bond indices through a scenario, on a flat curve of 3%. 2024-03-04 is a Monday."""

import json
from datetime import date, timedelta
from decimal import Decimal

import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from support import play

TRILLION = 10**12


def bond(code, maturity, coupon=3, listed=2 * TRILLION, more=""):
    terms = f"coupon: {coupon}%, maturity: {maturity}, listed_amount: {listed}"
    return f"{{code: {code}, {terms}, {more}}}"


def run(bonds, *events, start="03-04", end="03-04", options="", curve="{1Y: 3%}"):
    return play(
        f"name: t\nstart: 2024-{start}\nend: 2024-{end}\nmembers: [{{id: '001'}}]",
        f"yield_curve: {curve}\nbenchmarks: {{bond_index: {{{options}}}}}",
        f"bonds: [{', '.join(bonds)}]\nevents: [{', '.join(events)}]",
    )


def values(result, series):
    """Returns each day's value as last published."""
    return {r["date"][5:]: float(r["value"]) for r in result.table("publications", series=series)}


def baskets(result, name):
    """Returns, by the evening on which it was drawn, each new basket."""
    rows = result.table("publications", series=f"HNX.{name}.BASKET")
    return {row["date"][5:]: json.loads(row["detail"])["kept"] for row in rows}


def codes(result, name):
    return {day: [e["code"] for e in kept] for day, kept in baskets(result, name).items()}


def near(number):
    return pytest.approx(number, abs=0.000051)


def trade(ytm, billions=50, day="03-04"):
    terms = f"id: t, code: B, ytm: {ytm}%, value: {billions}_000_000_000"
    return f"{{at: 2024-{day} 10:00, do: bond_trade, {terms}}}"


def quote(bid=None, offer=None, system="trading"):
    sides = "".join(f", {k}: {v}%" for k, v in (("bid", bid), ("offer", offer)) if v)
    return f"{{at: 2024-03-04 10:00, do: bond_quote, id: q, code: B, system: {system}{sides}}}"


def pair(bid, offer):
    return quote(bid, offer, "curve")


FIVE = [bond("B", "2029-03-04")]
MARKET = [quote(3.2, 3.0), quote(3.3, 3.1), pair(2.8, 2.7)]


@pytest.mark.parametrize(
    ("events", "ytm", "rung"),
    [
        ([trade(3.1)], 3.1, "trades"),
        ([trade(3.1), trade(3.5, 900), trade(3.51), trade(2.49), trade(2.6, 49)], 3.3, "trades"),
        # The best bid is 3.2 and the best offer 3.1.
        ([trade(3.15), *MARKET], 3.15, "trades_within_quotes"),
        ([trade(3.4), *MARKET], 3.2, "trades_within_quotes"),
        ([trade(2.9), *MARKET], 3.1, "trades_within_quotes"),
        ([trade(3.3), quote(bid=3.2), quote(bid=3.25)], 3.2, "trades_against_bid"),
        ([trade(3.1), quote(3.2, 2.4), pair(2.8, 2.7)], 3.1, "trades_against_bid"),
        ([trade(3.0), quote(offer=3.1), quote(offer=3.05)], 3.1, "trades_against_offer"),
        ([trade(3.2), quote(offer=3.1)], 3.2, "trades_against_offer"),
        ([trade(3.4), pair(3.2, 3.0), pair(3.3, 3.1)], 3.2, "trades_within_curve_quotes"),
        ([trade(2.9), pair(3.2, 3.0), pair(3.3, 3.1)], 3.1, "trades_within_curve_quotes"),
        ([trade(3.1), pair(3.2, 3.0)], 3.1, "trades_within_curve_quotes"),
        ([trade(2.9), pair(3.1, 3.0), pair(3.3, 3.2)], 2.9, "trades"),
        ([trade(3.4, 49), *MARKET], 3.15, "quotes"),
        ([quote(bid=3.4), pair(3.2, 3.0)], 3.1, "curve_quotes"),
        ([pair(3.2, 3.0), pair(3.4, 3.2)], 3.2, "curve_quotes"),
        # Mids of 2.6, 3.0, 3.1 and 3.3: the outer two go.
        ([pair(3.1, 2.9), pair(2.7, 2.5), pair(3.4, 3.2), pair(3.2, 3.0)], 3.05, "curve_quotes"),
        ([quote(offer=3.2), pair(3.6, 3.4)], 3.0, "curve"),
        ([], 3.0, "curve"),
    ],
)
def test_each_branch_of_the_yield_ladder(events, ytm, rung):
    (row,) = run(FIVE, *events).table("publications", series="HNX.BOND.B")
    assert (float(row["value"]), row["flag"]) == (ytm, rung)
    detail = json.loads(row["detail"])
    sides = sum("trading, bid" in event and "offer" in event for event in events)
    assert len(detail["kept"] + detail["dropped"]) == len(events) + sides


def test_a_trade_at_a_price_is_taken_at_its_yield():
    # Two years at 3.2%: 3,000 / 1.032 + 103,000 / 1.032^2 = 99,618.41.
    event = "{at: 2024-03-04 10:00, do: bond_trade, code: B, price: 99618.41, value: 50000000000}"
    assert values(run([bond("B", "2026-03-04")], event), "HNX.BOND.B") == {"03-04": 3.2}


@pytest.mark.parametrize(
    ("days_left", "leaves", "enters"),
    [
        (365, "COMPOSITE", None),
        (548, "2Y", None),
        (913, "3Y", "2Y"),
        (1278, None, "3Y"),
        (1643, "5Y", None),
        (2008, None, "5Y"),
    ],
)
@pytest.mark.parametrize(("day", "evening"), [(6, "03-06"), (8, "03-08"), (10, "03-08")])
def test_a_bond_changes_basket_on_its_day_or_the_eve_of_a_holiday(
    days_left, leaves, enters, day, evening
):
    result = run([bond("B", date(2024, 3, day) + timedelta(days_left))], end="03-12")
    if leaves:
        assert codes(result, leaves) == {"03-04": ["B"], evening: ["synthetic"]}
    if enters:
        assert codes(result, enters) == {"03-04": ["synthetic"], evening: ["B"]}


def listing(day, code, amount, cause):
    terms = f"code: {code}, listed_amount: {amount}, cause: {cause}"
    return f"{{at: 2024-{day} 18:00, do: change_listing, {terms}}}"


def test_issues_reopenings_swaps_and_buy_backs_count_from_their_day_s_close():
    result = run(
        [
            bond("A", "2034-06-01"),
            bond("NEW", "2034-06-01", more="issue_date: 2024-03-01"),
            bond("SMALL", "2034-06-01", listed=TRILLION - 1),
            bond("OTHER", "2034-06-01", more="issuer: guaranteed"),
        ],
        listing("03-06", "SMALL", TRILLION, "reopening"),
        listing("03-07", "A", TRILLION, "swap"),
        listing("03-08", "NEW", 3 * TRILLION, "swap"),
        listing("03-11", "A", TRILLION - 1, "buy_back"),
        listing("03-11", "NEW", 4 * TRILLION, "buy_back"),
        end="03-11",
        options="bonds: {NEW: {first_trading_day: 2024-03-05}}",
    )
    drawn = baskets(result, "COMPOSITE").items()
    assert {day: {e["code"]: e["listed_amount"] / TRILLION for e in k} for day, k in drawn} == {
        "03-04": {"A": 2},
        "03-05": {"A": 2, "NEW": 2},
        "03-06": {"A": 2, "NEW": 2, "SMALL": 1},
        "03-07": {"A": 1, "NEW": 2, "SMALL": 1},
        "03-08": {"A": 1, "NEW": 3, "SMALL": 1},
        "03-11": {"NEW": 3, "SMALL": 1},
    }
    assert [row["code"] for row in result.table("rejections")] == ["WRONG_TERMS"]


def test_the_indices_weigh_by_yesterday_s_listed_amounts():
    result = run(
        [bond("B", "2026-03-04", listed=3 * TRILLION), bond("C", "2027-03-04", listed=TRILLION)],
        trade(3.5, day="03-05"),
        listing("03-05", "C", 9 * TRILLION, "reopening"),
        end="03-05",
    )
    b, c = (0.03 / 1.035 + 1.03 / 1.035**2) * 1.035 ** (1 / 365), 1.03 ** (1 / 365)
    gross = 100 * (3 * b + c) / 4
    assert values(result, "HNX.COMPOSITE.GROSS") == {"03-04": 100, "03-05": near(gross)}
    assert values(result, "HNX.COMPOSITE.CLEAN")["03-05"] == near(gross - 3 / 365)
    assert values(result, "HNX.COMPOSITE.TOTAL_RETURN")["03-05"] == near(gross)


def test_the_gross_index_drops_on_the_ex_day_and_total_return_does_not():
    # The coupon falls on Saturday 23 March, so the bond is ex from the 9th: Monday the 11th.
    result = run([bond("B", "2029-03-23")], start="03-08", end="03-25")
    start = 1.03 ** (351 / 366)
    gross, total = (values(result, f"HNX.5Y.{name}") for name in ("GROSS", "TOTAL_RETURN"))
    assert gross["03-11"] == near(100 * (1.03 ** (354 / 366) - 0.03) / start)
    assert total["03-11"] == near(100 * 1.03 ** (354 / 366) / start)
    assert gross["03-25"] == near(100 * 1.03 ** (2 / 365) / start)
    assert total["03-25"] == near(100 * (1.03 ** (2 / 365) + 0.03) / start)


def test_an_ex_coupon_bond_s_duration_leaves_that_coupon_out():
    result = run([bond("B", "2025-03-14")])
    assert values(result, "HNX.COMPOSITE.DURATION") == {"03-04": near(1 + 10 / 366)}


def test_the_five_averages_agree_with_quantlib():
    today, rows = ql.Date(4, 3, 2024), []
    ql.Settings.instance().evaluationDate = today
    count = ql.ActualActual(ql.ActualActual.ISMA)
    for year, coupon, ytm, amount in ((2026, 0.05, 0.034, 3), (2033, 0.02, 0.03, 1)):
        dates = ql.MakeSchedule(ql.Date(15, 8, 2020), ql.Date(15, 8, year), ql.Period("1Y"))
        judge = ql.FixedRateBond(0, 100, dates, [coupon], count, ql.Unadjusted)
        rate = ql.InterestRate(ytm, count, ql.Compounded, ql.Annual)
        value = amount * (ql.BondFunctions.cleanPrice(judge, rate) + judge.accruedAmount())
        duration = ql.BondFunctions.duration(judge, rate, ql.Duration.Macaulay)
        rows.append(
            {
                "LIFE": ((ql.Date(15, 8, year) - today) / 365, amount),
                "COUPON": (100 * coupon, amount),
                "DURATION": (duration, value),
                "CONVEXITY": (ql.BondFunctions.convexity(judge, rate), value),
                "YIELD": (100 * ytm, value * duration),
            }
        )
    bonds = [bond("B", "2026-08-15", 5, 3 * TRILLION), bond("C", "2033-08-15", 2, TRILLION)]
    result = run(bonds, trade(3.4))
    for name in rows[0]:
        (x, v), (y, w) = (row[name] for row in rows)
        assert values(result, f"HNX.COMPOSITE.{name}")["03-04"] == near((x * v + y * w) / (v + w))


def test_an_empty_basket_holds_a_par_bond_priced_off_the_curve():
    rise = "{at: 2024-03-05 10:00, do: yield_curve, points: {1Y: 4%}}"
    result = run([], rise, end="03-05", curve="{1Y: 2%, 3Y: 3%}")
    (terms,) = baskets(result, "2Y")["03-04"]
    assert (terms["coupon"], terms["maturity"]) == ("2.5%", "2026-03-04")
    gross = (0.025 / 1.04 + 1.025 / 1.04**2) * 1.04 ** (1 / 365)
    assert values(result, "HNX.2Y.GROSS")["03-05"] == near(100 * gross)


def test_a_synthetic_bond_that_grows_too_short_is_replaced():
    # 548 of its 730 days are left on 2 September, a holiday, as is the 3rd.
    result = run([], end="09-04")
    drawn = {day: kept[0]["maturity"] for day, kept in baskets(result, "2Y").items()}
    assert drawn == {"03-04": "2026-03-04", "08-30": "2026-08-30"}


@pytest.mark.parametrize(
    ("wrong", "correction", "right"),
    [
        (trade(3.4), "correct_bond_trade, id: t, ytm: 3.1%", trade(3.1)),
        (trade(3.4), "correct_bond_trade, id: t, value: 1", quote(bid=3)),
        (trade(3.4), "correct_bond_trade, id: t, cancel: true", quote(bid=3)),
        (quote(3.4, 3.2), "correct_bond_quote, id: q, offer: 3%", quote(3.4, 3)),
        (quote(bid=3.5), "bond_trade, code: B, ytm: 3.4%, value: 50_000_000_000", trade(3.4)),
        (
            quote(bid=3),
            "correct_yield_curve, points: {1Y: 3.3%}",
            "{at: 2024-03-04 10:00, do: yield_curve, points: {1Y: 3.3%}}",
        ),
    ],
)
def test_a_recalculation_gives_what_the_right_input_would_have(wrong, correction, right):
    late = f"{{at: 2024-03-06 09:00, date: 2024-03-04, do: {correction}}}"
    corrected, clean = (
        run(FIVE, *events, start="03-01", end="03-06") for events in ((wrong, late), (right,))
    )
    for series in ("HNX.5Y.CLEAN", "HNX.5Y.TOTAL_RETURN", "HNX.5Y.YIELD"):
        assert values(corrected, series) == values(clean, series)
    rows = corrected.table("publications", series="HNX.5Y.CLEAN", date="2024-03-04")
    assert [row["flag"] for row in rows] == ["close", "recalculated"]
    assert len(corrected.table("publications", series="HNX.NOTICE")) == 1


def test_a_small_error_is_corrected_without_notice():
    # A tenth of a basis point on a duration of 4.6 is 0.0046 points.
    late = "{at: 2024-03-04 17:00, do: correct_bond_trade, id: t, ytm: 3.101%}"
    result = run(FIVE, trade(3.1), late, start="03-01")
    assert result.table("publications", series="HNX.5Y.CLEAN")[-1]["flag"] == "adjusted"
    assert not result.table("publications", series="HNX.NOTICE")


@settings(max_examples=8)
@given(
    st.lists(st.tuples(st.integers(360, 2020), st.integers(0, 9)), max_size=6),
    st.lists(st.tuples(st.integers(4, 7), st.integers(0, 5), st.integers(0, 9)), max_size=6),
)
def test_no_change_of_basket_or_amount_moves_an_index(terms, changes):
    """With no coupon and a yield of zero, every price stays at par."""
    bonds = [
        bond(f"B{n}", date(2024, 3, 4) + timedelta(days), 0, amount * TRILLION // 2)
        for n, (days, amount) in enumerate(terms)
    ]
    events = [listing(f"03-0{d}", f"B{n}", amount * TRILLION, "swap") for d, n, amount in changes]
    result = run(bonds, *events, end="03-11", curve="{1Y: 0%}")
    indices = [r for r in result.table("publications") if r["flag"] in ("close", "synthetic")]
    assert {Decimal(r["value"]) for r in indices if "BASKET" not in r["series"]} == {100}


@settings(max_examples=8)
@given(
    st.lists(
        st.tuples(st.integers(1, 9), st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=4
    )
)
def test_total_return_earns_the_flat_yield_whatever_is_listed(terms):
    """Bonds of unlike prices all earn 3% a year, so a jump from reweighing them would show."""
    bonds = [bond(f"B{n}", f"{2026 + years}-08-01", 2 * c) for n, (years, c, _) in enumerate(terms)]
    events = [listing("03-05", f"B{n}", (1 + t[2]) * TRILLION, "swap") for n, t in enumerate(terms)]
    result = run(bonds, *events, end="03-07")
    assert values(result, "HNX.COMPOSITE.TOTAL_RETURN")["03-07"] == near(100 * 1.03 ** (3 / 366))
