"""The indices and their averages (IV). Assumed: the formulas, rebuilt from the lists of symbols."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

from vnclear_services.market.bonds import Bond


@dataclass(frozen=True)
class Mark:
    """A bond on one day. Prices are per unit of par."""

    ytm: float
    clean: float
    # Negative while ex-coupon, when `detached` is the coupon.
    accrued: float
    detached: float
    # The coupon paid since the previous business day.
    paid: float
    years: float
    coupon: float
    duration: float
    convexity: float

    @property
    def gross(self) -> float:
        return self.clean + self.accrued


def mark(bond: Bond, ytm: float, day: date, previous_day: date, ex_coupon_days: int) -> Mark:
    following, accrued = bond.period(day)[1], float(bond.accrued(day))
    is_ex = (following - day).days <= ex_coupon_days and following < bond.maturity
    detached = float(bond.next_coupon(day)) * is_ex
    return Mark(
        ytm,
        bond.clean_price(day, ytm),
        accrued - detached,
        detached,
        float(bond.coupons_between(previous_day, day)),
        (bond.maturity - day).days / 365,
        float(bond.coupon),
        *bond.risk(day, ytm, is_ex),
    )


Measure = Callable[[Mark], float]
# What a bond counts for today, what it counted for yesterday, and the formula in words.
INDICES: dict[str, tuple[Measure, Measure, str]] = {
    "CLEAN": (lambda m: m.clean, lambda m: m.clean, "sum(P N) / sum(P' N)"),
    "GROSS": (lambda m: m.gross, lambda m: m.gross, "sum((P + A) N) / sum((P' + A') N)"),
    "TOTAL_RETURN": (
        lambda m: m.gross + m.detached + m.paid,
        lambda m: m.gross + m.detached,
        "sum((P + A + CP + G) N) / sum((P' + A' + CP') N)",
    ),
}
# What is averaged, its weight for each dong listed, and that weight in words.
AVERAGES: dict[str, tuple[Measure, Measure, str]] = {
    "LIFE": (lambda m: m.years, lambda _: 1, "listed amount"),
    "COUPON": (lambda m: 100 * m.coupon, lambda _: 1, "listed amount"),
    "DURATION": (lambda m: m.duration, lambda m: m.gross, "market value"),
    "CONVEXITY": (lambda m: m.convexity, lambda m: m.gross, "market value"),
    "YIELD": (lambda m: 100 * m.ytm, lambda m: m.gross * m.duration, "market value x duration"),
}


def total(measure: Measure, marks: Sequence[Mark], amounts: Sequence[int]) -> float:
    return sum(measure(each) * amount for each, amount in zip(marks, amounts, strict=True))


def average(name: str, marks: Sequence[Mark], amounts: Sequence[int]) -> float:
    measure, weight, _ = AVERAGES[name]
    return total(lambda m: measure(m) * weight(m), marks, amounts) / total(weight, marks, amounts)
