"""The interest that a unit of a bond, of paper or of a deposit has earned, and what it pays.

Assumed of paper and deposits without a `frequency`: simple interest on par, actual/365, paid at
maturity; or without a coupon the discount, earned evenly.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from vnclear_services.benchmarks.valuation.holdings import bond_of
from vnclear_services.market.settings.benchmark_setup import BOND_KINDS, HoldingSetup


@dataclass(frozen=True)
class Payment:
    """What one unit pays."""

    interest: Decimal = Decimal(0)
    principal: Decimal = Decimal(0)

    @property
    def total(self) -> Decimal:
        return self.interest + self.principal


def _has_coupon_dates(holding: HoldingSetup) -> bool:
    return holding.kind in BOND_KINDS or bool(holding.frequency and holding.coupon)


def _on_par(holding: HoldingSetup, part: Fraction) -> Decimal:
    assert holding.par
    return holding.par * part.numerator / part.denominator


def accrued(holding: HoldingSetup, day: date) -> Decimal:
    """Returns the interest earned and not yet paid by the end of `day`."""
    if _has_coupon_dates(holding):
        return _on_par(holding, bond_of(holding).accrued(day))
    assert holding.bought and holding.maturity and holding.par and holding.cost
    if holding.coupon:
        days = max(0, (day - (holding.issue_date or holding.bought)).days)
        return holding.par * holding.coupon * days / 365
    days = max(0, (day - holding.bought).days)
    return (holding.par - holding.cost) * days / (holding.maturity - holding.bought).days


def payment(holding: HoldingSetup, after: date, until: date) -> Payment:
    """Returns what falls due after one day, up to and including another."""
    assert holding.par and holding.maturity
    principal = holding.par * (after < holding.maturity <= until)
    if _has_coupon_dates(holding):
        return Payment(_on_par(holding, bond_of(holding).coupons_between(after, until)), principal)
    if principal and holding.coupon:
        return Payment(accrued(holding, holding.maturity), principal)
    return Payment(principal=principal)
