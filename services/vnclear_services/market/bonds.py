"""Bond maths, for delivery, collateral, the bond index and fund valuation alike.

Prices and accrued interest are per unit of par. Assumed: coupon dates are counted back from the
maturity and are not moved for holidays, a bond that matures at a month's end pays at months' ends,
and a yield compounds as often as the coupon is paid.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from functools import cached_property, lru_cache

from vnclear_services.market.months import add_months, month_end

PAR = 100_000
ACTUAL_ACTUAL, ACTUAL_365 = "actual/actual", "actual/365"


def years_later(day: date, years: int) -> date:
    """Returns an anniversary; 29 February falls back to the 28th."""
    return add_months(day, 12 * years)


@dataclass(frozen=True)
class Bond:
    """A fixed-rate bond. Its methods need a day before maturity, which may be before the issue.

    Without an issue date every period is regular. With one, the first period runs from it to
    `first_coupon`, by default the next regular date. Actual/actual is ICMA's.
    """

    coupon: Decimal
    maturity: date
    # Coupons a year.
    frequency: int = 1
    issue_date: date | None = None
    first_coupon: date | None = None
    day_count: str = ACTUAL_ACTUAL

    @cached_property
    def _pays_at_month_ends(self) -> bool:
        """Tells whether a bond that matures on 30 June pays on 31 December, and not on the 30th.

        It does, unless its first coupon, or else its issue, falls on such a 30th.
        """
        maturity = self.maturity
        if maturity != month_end(maturity):
            return False
        for day in filter(None, (self.first_coupon, self.issue_date)):
            is_coupon_month = not (day.month - maturity.month) % (12 // self.frequency)
            if is_coupon_month and day.day >= maturity.day < month_end(day).day:
                return day.day != maturity.day
        return True

    def _months_from(self, day: date, months: int) -> date:
        moved = add_months(day, months)
        return month_end(moved) if self._pays_at_month_ends else moved

    def regular_period(self, day: date) -> tuple[date, date]:
        """Returns the period in which `day` would lie if the first were like all the rest."""
        step = 12 // self.frequency
        months = 12 * (day.year - self.maturity.year) + day.month - self.maturity.month
        months -= months % step
        if self._months_from(self.maturity, months) > day:
            months -= step
        start = self._months_from(self.maturity, months)
        return start, self._months_from(self.maturity, months + step)

    def period(self, day: date) -> tuple[date, date]:
        """Returns the day from which interest accrues on `day`, and the next coupon date."""
        if self.issue_date:
            first = self.first_coupon or self.regular_period(self.issue_date)[1]
            if day < first:
                return self.issue_date, first
        return self.regular_period(day)

    def _years_until(self, day: date, period: tuple[date, date]) -> Fraction:
        """Returns the time from `day` to the end of a period, by the bond's day count."""
        start, end = period
        if self.day_count == ACTUAL_365:
            return Fraction((end - day).days, 365)
        # An irregular period is measured in the regular ones that would have led up to its end.
        step, periods = 12 // self.frequency, 0
        if period != self.regular_period(start):
            start = self._months_from(end, -step)
        while day < start:
            start, end, periods = self._months_from(start, -step), start, periods + 1
        return (periods + Fraction((end - day).days, (end - start).days)) / self.frequency

    def next_coupon(self, day: date) -> Fraction:
        """Returns the coupon paid at the end of the period in which `day` lies."""
        period = self.period(day)
        return Fraction(self.coupon) * self._years_until(period[0], period)

    def accrued(self, day: date) -> Fraction:
        period = self.period(day)
        to_come = Fraction(self.coupon) * self._years_until(max(day, period[0]), period)
        return self.next_coupon(day) - to_come

    def coupons_between(self, day: date, until: date) -> Fraction:
        """Returns the sum of the coupons paid after `day`, up to and including `until`."""
        paid = Fraction(0)
        while (following := self.period(day)[1]) <= min(until, self.maturity):
            paid, day = paid + self.next_coupon(day), following
        return paid

    def payments(self, day: date) -> Iterator[tuple[float, float]]:
        """Yields (years until it is paid, its amount) for each payment after `day`."""
        period, step = self.period(day), 12 // self.frequency
        years, coupon = float(self._years_until(day, period)), float(self.next_coupon(day))
        paid = period[1]
        while paid < self.maturity:
            yield years, coupon
            last, paid = self.regular_period(paid)
            length = (paid - last).days / 365 if self.day_count == ACTUAL_365 else step / 12
            years, coupon = years + length, float(self.coupon) * length
        yield years, coupon + 1

    def _present_values(self, day: date, rate: float) -> list[tuple[float, float]]:
        growth = 1 + rate / self.frequency
        return [
            (years, amount / growth ** (years * self.frequency))
            for years, amount in _payments(self, day)
        ]

    def gross_price(self, day: date, rate: float) -> float:
        return sum(value for _, value in self._present_values(day, rate))

    def clean_price(self, day: date, rate: float) -> float:
        return self.gross_price(day, rate) - float(self.accrued(day))

    def yield_at(self, day: date, clean_price: float) -> float:
        """Solves for the yield by bisection, between -90% and 1,000%."""
        low, high, gross = -0.9, 10.0, clean_price + float(self.accrued(day))
        for _ in range(60):
            middle = (low + high) / 2
            if self.gross_price(day, middle) > gross:
                low = middle
            else:
                high = middle
        return (low + high) / 2

    def risk(self, day: date, rate: float, ex_coupon: bool = False) -> tuple[float, float]:
        """Returns the Macaulay duration in years, and the convexity.

        `ex_coupon` leaves out the next coupon, which must not be the last.
        """
        values = self._present_values(day, rate)[ex_coupon:]
        price = sum(value for _, value in values)
        duration = sum(years * value for years, value in values) / price
        curved = sum(years * (years + 1 / self.frequency) * value for years, value in values)
        return duration, curved / price / (1 + rate / self.frequency) ** 2

    def conversion_factor(self, delivery_day: date, notional_coupon: Decimal) -> Decimal:
        price = Decimal(self.clean_price(delivery_day, float(notional_coupon)))
        return price.quantize(Decimal("0.0001"), ROUND_HALF_UP)


@lru_cache(maxsize=1024)
def _payments(bond: Bond, day: date) -> tuple[tuple[float, float], ...]:
    """Solving for a yield discounts the same payments sixty times."""
    return tuple(bond.payments(day))


def curve_yield(curve: Mapping[str, Decimal], years: float) -> float:
    """Reads a curve of yields by tenor (6M, 5Y): linear between points, flat beyond the ends."""
    points = sorted(
        (int(tenor[:-1]) / (12 if tenor[-1] == "M" else 1), float(rate))
        for tenor, rate in curve.items()
    )
    before = points[0]
    if years <= before[0]:
        return before[1]
    for after in points[1:]:
        if years <= after[0]:
            return before[1] + (after[1] - before[1]) * (years - before[0]) / (after[0] - before[0])
        before = after
    return before[1]


def yield_off_curve(bond: Bond, day: date, curve: Mapping[str, Decimal]) -> float:
    """Returns the curve's yield at the bond's remaining life. Without a curve: its coupon."""
    return curve_yield(curve, (bond.maturity - day).days / 365) if curve else float(bond.coupon)
