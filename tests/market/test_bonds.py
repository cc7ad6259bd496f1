"""QuantLib is the outside judge of the maths; scenarios show that each user of a bond gets it."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
import QuantLib as ql
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import vnclear
from support import load, play
from vnclear_services.market.bonds import ACTUAL_365, ACTUAL_ACTUAL, Bond, curve_yield


def quantlib_bond(bond, month_ends):
    end, tenor = ql.Date.from_date(bond.maturity), ql.Period(12 // bond.frequency, ql.Months)
    month_ends = month_ends and ql.Date.isEndOfMonth(end)
    early = ql.NullCalendar().advance(end, ql.Period(-20, ql.Years), ql.Unadjusted, month_ends)
    start = ql.Date.from_date(bond.issue_date) if bond.issue_date else early
    first = ql.Date.from_date(bond.first_coupon) if bond.first_coupon else ql.Date()
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, month_ends
    schedule = ql.Schedule(start, end, tenor, *rules, first)
    # Only with the schedule does QuantLib keep a long first period's notional dates at month ends.
    actual = ql.ActualActual(ql.ActualActual.ISMA, *[schedule] * month_ends)
    basis = ql.Actual365Fixed() if bond.day_count == ACTUAL_365 else actual
    return ql.FixedRateBond(0, 100, schedule, [float(bond.coupon)], basis, ql.Unadjusted), basis


def assert_agrees_with_quantlib(ours, day, rate, month_ends=True):
    theirs, basis = quantlib_bond(ours, month_ends)
    when, functions = ql.Date.from_date(day), ql.BondFunctions
    interest = ql.InterestRate(rate, basis, ql.Compounded, ours.frequency)
    clean = functions.cleanPrice(theirs, interest, when) / 100
    assert ours.clean_price(day, rate) == pytest.approx(clean, abs=1e-10)
    assert float(ours.accrued(day)) == pytest.approx(theirs.accruedAmount(when) / 100, abs=1e-12)
    assert ours.yield_at(day, clean) == pytest.approx(rate, abs=1e-8)
    duration = functions.duration(theirs, interest, ql.Duration.Macaulay, when)
    convexity = functions.convexity(theirs, interest, when)
    assert ours.risk(day, rate) == pytest.approx((duration, convexity), abs=1e-8)
    five = ql.InterestRate(0.05, basis, ql.Compounded, ours.frequency)
    assert float(ours.conversion_factor(day, Decimal("0.05"))) == pytest.approx(
        functions.cleanPrice(theirs, five, when) / 100, abs=0.0000501
    )
    coupons = [(c.date().to_date(), c.amount() / 100) for c in theirs.cashflows()[:-1]]
    coming = [(paid, amount) for paid, amount in coupons if paid > day]
    assert (ours.period(day)[1], ours.next_coupon(day)) == (
        coming[0][0],
        pytest.approx(coming[0][1]),
    )
    until = day + timedelta(400)
    within = sum(amount for paid, amount in coming if paid <= until)
    assert float(ours.coupons_between(day, until)) == pytest.approx(within, abs=1e-12)


COUPONS, RATES = st.decimals("0.005", "0.12", places=4), st.floats(0.001, 0.15)
DAYS, FREQUENCIES = st.dates(date(2020, 1, 1), date(2030, 1, 1)), st.sampled_from((1, 2, 4, 12))
DAY_COUNTS = st.sampled_from((ACTUAL_ACTUAL, ACTUAL_365))
THREE, FOUR = Decimal("0.03"), Decimal("0.04")


@given(COUPONS, DAYS, st.integers(30, 11 * 366), RATES, FREQUENCIES, DAY_COUNTS)
@example(THREE, date(2024, 2, 29), 5 * 365, 0.05, 1, ACTUAL_ACTUAL)  # on a leap day
@example(THREE, date(2024, 3, 18), 1443, 0.04, 1, ACTUAL_ACTUAL)  # matures on 29 February 2028
@example(THREE, date(2024, 3, 18), 896, 0.04, 2, ACTUAL_ACTUAL)  # matures on 31 August 2026
@example(FOUR, date(2024, 9, 13), 2195, 0.03, 1, ACTUAL_ACTUAL)  # E, with a coupon on E+2
@example(FOUR, date(2024, 9, 18), 2190, 0.03, 1, ACTUAL_ACTUAL)  # E+3 of the same bond
@example(FOUR, date(2024, 9, 18), 1826, 0.03, 1, ACTUAL_ACTUAL)  # a coupon on the day
def test_regular_bonds_agree_with_quantlib(coupon, day, days_left, rate, frequency, day_count):
    bond = Bond(coupon, day + timedelta(days_left), frequency, day_count=day_count)
    assert_agrees_with_quantlib(bond, day, rate)


@settings(max_examples=150)
@given(
    terms=st.tuples(COUPONS, DAYS, st.integers(800, 4000), FREQUENCIES, DAY_COUNTS),
    is_long=st.booleans(),
    periods_since_issue=st.floats(-0.5, 2.1),
    rate=RATES,
)
@example((THREE, date(2024, 1, 10), 964, 2, ACTUAL_ACTUAL), False, 0.1, 0.04)  # to 31 August
@example((THREE, date(2023, 7, 10), 1148, 2, ACTUAL_ACTUAL), True, 0.5, 0.04)
@example((THREE, date(2024, 3, 15), 1826, 1, ACTUAL_ACTUAL), True, 1.2, 0.04)  # two whole years
def test_first_coupons_agree_with_quantlib(terms, is_long, periods_since_issue, rate):
    coupon, issue, life, frequency, day_count = terms
    plain = Bond(coupon, issue + timedelta(life), frequency)
    # An issue on the 30th fixes the coupons on the 30th, which has a test of its own.
    assume(issue.day != plain.maturity.day or issue.day < 28)
    first = plain.period(plain.period(issue)[1])[1] if is_long else None
    bond = Bond(coupon, plain.maturity, frequency, issue, first, day_count)
    day = issue + timedelta(int(periods_since_issue * 365 / frequency))
    assert_agrees_with_quantlib(bond, day, rate)


MONTH_ENDS = ("2027-02-28", "2028-02-29", "2027-04-30", "2027-06-30", "2027-08-31", "2027-12-31")


@pytest.mark.parametrize("day_count", [ACTUAL_ACTUAL, ACTUAL_365])
@pytest.mark.parametrize("frequency", [1, 2, 4, 12])
def test_month_end_coupons_agree_with_quantlib(frequency, day_count):
    # The last two are not the ends of their months.
    for maturity in map(date.fromisoformat, (*MONTH_ENDS, "2028-02-28", "2027-08-30")):
        regular = Bond(FOUR, maturity, frequency, day_count=day_count)
        on_a_coupon_day, second = regular.period(date(2023, 3, 10))
        long_first = regular.period(second)[1]
        for issue, first in [
            (None, None),
            (on_a_coupon_day, None),
            (date(2023, 3, 10), None),
            (date(2023, 3, 10), long_first),
        ]:
            bond = Bond(FOUR, maturity, frequency, issue, first, day_count)
            for day in (date(2023, 3, 30), date(2023, 12, 30), date(2024, 2, 28), second):
                assert_agrees_with_quantlib(bond, day, 0.05)


@pytest.mark.parametrize(
    ("maturity", "issue", "first", "paid"),
    [
        (date(2027, 6, 30), date(2024, 12, 30), None, date(2025, 12, 30)),
        (date(2027, 6, 30), date(2025, 8, 1), date(2025, 12, 30), date(2025, 12, 30)),
        (date(2027, 2, 28), date(2024, 8, 28), None, date(2026, 2, 28)),
    ],
)
def test_an_issue_or_first_coupon_before_the_month_s_end_fixes_the_day(
    maturity, issue, first, paid
):
    bond = Bond(FOUR, maturity, 2, issue, first)
    assert bond.period(date(2025, 10, 1))[1] == paid
    assert_agrees_with_quantlib(bond, date(2025, 10, 1), 0.05, month_ends=False)


def test_a_deliverable_bond_accrues_from_its_issue():
    result = play("""
        name: stubs
        start: 2024-09-13
        end: 2024-09-13
        prices: {GB05F2409: 100000}
        bonds:
          - {code: SHORT, coupon: 3%, issue_date: 2024-06-20, maturity: 2029-03-15}
          - {code: LONG, coupon: 3%, issue_date: 2024-02-20, maturity: 2029-03-15,
             first_coupon: 2025-03-15}
          - {code: PAID, coupon: 3%, issue_date: 2024-02-20, maturity: 2029-03-15}
          - {code: TWICE, coupon: 5%, frequency: 2, maturity: 2029-03-15}
        members: [{id: "001"}]
    """)
    lines = {row["bond"]: row for row in result.table("baskets", contract="GB05F2409")}
    # A contract is 1bn of par, and settles on 18 September.
    assert {code: round(float(row["accrued_interest"])) for code, row in lines.items()} == {
        "SHORT": 7_397_260,  # 30m x 90 / 365
        "LONG": round(30e6 * (24 / 366 + 187 / 365)),
        "PAID": round(30e6 * 187 / 365),
        "TWICE": round(25e6 * 3 / 181),
    }
    # At its own coupon, three days into a period, a bond is at par to four decimals.
    assert Decimal(str(lines["TWICE"]["conversion_factor"])) == 1


def test_collateral_is_paid_and_priced_by_the_bond_s_own_schedule():
    result = play("""
        name: coupons
        start: 2024-03-14
        end: 2024-03-15
        bonds:
          - {code: SHORT, coupon: 3.66%, issue_date: 2024-02-20, maturity: 2029-03-15}
          - {code: LONG, coupon: 3.66%, issue_date: 2024-02-20, maturity: 2029-03-15,
             first_coupon: 2025-03-15}
          - {code: TWICE, coupon: 5%, frequency: 2, maturity: 2029-09-15}
          - {code: COMING, coupon: 3%, issue_date: 2024-04-01, maturity: 2029-03-15}
        members:
          - id: "001"
            accounts: [{id: 001P000001, margin: 1_000_000_000,
                        collateral: {SHORT: 10, LONG: 10, TWICE: 10, COMING: 10}}]
    """)
    # 24 days of 366 at 3,660 a year; half of 5,000.
    paid = {row["code"]: row["cash"] for row in result.table("entitlements")}
    assert paid == {"SHORT": 10 * 240, "TWICE": 10 * 2_500}
    # Without a curve a bond yields its coupon, so on a coupon day it is at par.
    prices = {r["code"]: float(r["price"]) for r in result.table("collateral", date="2024-03-15")}
    assert prices["SHORT"] == prices["TWICE"] == 100_000
    assert prices["LONG"] == round(100_000 + 240 / 1.0366, 2)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("frequency: 6", "frequency: expected the number of coupons a year"),
        ("first_coupon: 2025-03-15", "first_coupon: needs `issue_date`"),
        ("issue_date: 2024-02-20, first_coupon: 2025-02-20", "must be 2024-03-15 or 2025-03-15"),
        ("day_count: 30/360", "expected one of actual/actual, actual/365"),
    ],
)
def test_terms_that_make_no_schedule_are_refused(terms, message):
    with pytest.raises(vnclear.InputError) as failure:
        load(f"""
            {{name: t, start: 2024-03-04, end: 2024-03-04, members: [{{id: "001"}}],
             bonds: [{{code: B, coupon: 3%, maturity: 2029-03-15, {terms}}}]}}
        """)
    assert message in str(failure.value)


def test_the_curve_is_linear_between_points_and_flat_beyond():
    curve = {"6M": Decimal("0.02"), "5Y": Decimal("0.038"), "2Y": Decimal("0.026")}
    found = [curve_yield(curve, years) for years in (0.1, 1, 3, 30)]
    assert found == pytest.approx([0.02, 0.022, 0.03, 0.038])
