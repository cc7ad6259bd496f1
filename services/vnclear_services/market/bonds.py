"""Bond maths. Assumed throughout: annual coupons, actual/actual, yields compounded yearly.

Prices and accrued interest are per unit of par.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

PAR = 100_000


def years_later(day: date, years: int) -> date:
    """Returns an anniversary; 29 February falls back to the 28th."""
    try:
        return day.replace(year=day.year + years)
    except ValueError:
        return day.replace(year=day.year + years, day=28)


@dataclass(frozen=True)
class Bond:
    """A bond with regular periods. Every method needs a day before maturity."""

    coupon: Decimal
    maturity: date

    def period(self, day: date) -> tuple[date, date]:
        """Returns the last coupon date on or before `day`, and the next one."""
        back = day.year - self.maturity.year
        if years_later(self.maturity, back) > day:
            back -= 1
        return years_later(self.maturity, back), years_later(self.maturity, back + 1)

    def next_coupon(self, day: date) -> Fraction:
        """Returns the coupon paid at the end of the period in which `day` lies."""
        return Fraction(self.coupon)

    def accrued(self, day: date) -> Fraction:
        last, following = self.period(day)
        return Fraction(self.coupon) * Fraction((day - last).days, (following - last).days)

    def _present_values(self, day: date, rate: float) -> list[tuple[float, float]]:
        """Returns (years until payment, its present value) for each payment after `day`."""
        last, following = self.period(day)
        first = (following - day).days / (following - last).days
        final = self.maturity.year - following.year
        return [
            (first + n, (float(self.coupon) + (n == final)) / (1 + rate) ** (first + n))
            for n in range(final + 1)
        ]

    def gross_price(self, day: date, rate: float) -> float:
        return sum(value for _, value in self._present_values(day, rate))

    def clean_price(self, day: date, rate: float) -> float:
        return self.gross_price(day, rate) - float(self.accrued(day))

    def yield_at(self, day: date, clean_price: float) -> float:
        """Solves for the yield by bisection, between -90% and 1,000%."""
        low, high = -0.9, 10.0
        for _ in range(60):
            middle = (low + high) / 2
            if self.clean_price(day, middle) > clean_price:
                low = middle
            else:
                high = middle
        return (low + high) / 2

    def duration(self, day: date, rate: float) -> float:
        """Returns the Macaulay duration in years."""
        weighted = sum(years * value for years, value in self._present_values(day, rate))
        return weighted / self.gross_price(day, rate)

    def convexity(self, day: date, rate: float) -> float:
        values = self._present_values(day, rate)
        weighted = sum(years * (years + 1) * value for years, value in values)
        return weighted / self.gross_price(day, rate) / (1 + rate) ** 2

    def ex_coupon_risk(self, day: date, rate: float) -> tuple[float, float]:
        """Returns duration and convexity without the next coupon, which must not be the last."""
        values = self._present_values(day, rate)[1:]
        price = sum(value for _, value in values)
        curved = sum(years * (years + 1) * value for years, value in values)
        duration = sum(years * value for years, value in values) / price
        return duration, curved / price / (1 + rate) ** 2

    def conversion_factor(self, delivery_day: date, notional_coupon: Decimal) -> Decimal:
        price = Decimal(self.clean_price(delivery_day, float(notional_coupon)))
        return price.quantize(Decimal("0.0001"), ROUND_HALF_UP)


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
