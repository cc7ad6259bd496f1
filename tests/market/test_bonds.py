"""QuantLib is the outside judge."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
import QuantLib as ql
from hypothesis import example, given
from hypothesis import strategies as st

from vnclear_services.market.bonds import Bond, curve_yield


def quantlib_bond(coupon, maturity):
    end = ql.Date.from_date(maturity)
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    schedule = ql.Schedule(end - ql.Period(20, ql.Years), end, ql.Period(ql.Annual), *rules)
    basis = ql.ActualActual(ql.ActualActual.ISMA)
    return ql.FixedRateBond(0, 100, schedule, [float(coupon)], basis, ql.Unadjusted), basis


@given(
    st.decimals("0.005", "0.12", places=4),
    st.dates(date(2020, 1, 1), date(2030, 1, 1)),
    st.integers(30, 11 * 366),
    st.floats(0.001, 0.15),
)
@example(Decimal("0.03"), date(2024, 2, 29), 5 * 365, 0.05)  # on a leap day
@example(Decimal("0.03"), date(2024, 3, 18), 1443, 0.04)  # matures on 29 February 2028
@example(Decimal("0.04"), date(2024, 9, 13), 2195, 0.03)  # E, with a coupon on E+2
@example(Decimal("0.04"), date(2024, 9, 18), 2190, 0.03)  # E+3 of the same bond
@example(Decimal("0.04"), date(2024, 9, 18), 1826, 0.03)  # a coupon on the day
def test_bond_maths_agrees_with_quantlib(coupon, day, days_left, rate):
    maturity = day + timedelta(days_left)
    ours, (theirs, basis), when = (
        Bond(coupon, maturity),
        quantlib_bond(coupon, maturity),
        ql.Date.from_date(day),
    )
    interest, functions = ql.InterestRate(rate, basis, ql.Compounded, ql.Annual), ql.BondFunctions
    clean = functions.cleanPrice(theirs, interest, when) / 100
    assert ours.clean_price(day, rate) == pytest.approx(clean, abs=1e-10)
    assert float(ours.accrued(day)) == pytest.approx(theirs.accruedAmount(when) / 100, abs=1e-12)
    assert ours.yield_at(day, clean) == pytest.approx(rate, abs=1e-8)
    duration = functions.duration(theirs, interest, ql.Duration.Macaulay, when)
    assert ours.duration(day, rate) == pytest.approx(duration, abs=1e-9)
    assert ours.convexity(day, rate) == pytest.approx(
        functions.convexity(theirs, interest, when), abs=1e-8
    )
    at_five = functions.cleanPrice(
        theirs, ql.InterestRate(0.05, basis, ql.Compounded, ql.Annual), when
    )
    assert float(ours.conversion_factor(day, Decimal("0.05"))) == pytest.approx(
        at_five / 100, abs=0.0000501
    )


def test_the_curve_is_linear_between_points_and_flat_beyond():
    curve = {"6M": Decimal("0.02"), "5Y": Decimal("0.038"), "2Y": Decimal("0.026")}
    found = [curve_yield(curve, years) for years in (0.1, 1, 3, 30)]
    assert found == pytest.approx([0.02, 0.022, 0.03, 0.038])
