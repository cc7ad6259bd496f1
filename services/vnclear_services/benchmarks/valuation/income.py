"""What time does to a fund's holdings: coupons, redemptions, conversions and corporate actions.

Assumed: each is paid on its day, and rights are taken up.
"""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from vnclear_services.benchmarks.actions import Action
from vnclear_services.benchmarks.figures import rounded
from vnclear_services.benchmarks.valuation.bonds import paper_interest
from vnclear_services.benchmarks.valuation.records import SHARE_PAR, Fund
from vnclear_services.market.benchmark_setup import BOND_KINDS, HoldingSetup
from vnclear_services.market.bonds import Bond


def convert(fund: Fund, day: date) -> None:
    """From its conversion day a bond is its shares."""
    for place, bond in enumerate(fund.holdings):
        if bond.converts_on and bond.converts_on <= day and bond.conversion_ratio:
            fund.holdings[place] = HoldingSetup(
                code=bond.converts_to,
                quantity=int(bond.quantity * bond.conversion_ratio),
                kind="listed_share",
                cost=bond.cost and bond.cost / bond.conversion_ratio,
                par=SHARE_PAR,
            )


def collect(fund: Fund, day: date) -> None:
    """Turns the day's coupons and redemptions into cash."""
    for holding in fund.holdings:
        paid = Decimal(0)
        if holding.maturity and holding.par:
            if holding.kind in BOND_KINDS and holding.coupon:
                following = Bond(holding.coupon, holding.maturity).period(day - timedelta(1))[1]
                paid = holding.par * holding.coupon * (following == day)
            elif holding.coupon and holding.maturity == day:
                paid = paper_interest(holding, day)
            paid += holding.par * (holding.maturity == day)
        fund.cash += int(rounded(paid * holding.quantity, 0))
    fund.holdings = [each for each in fund.holdings if not each.maturity or each.maturity > day]


def take_entitlements(fund: Fund, action: Action) -> None:
    def spread(price: Decimal | None) -> Decimal | None:
        return price and (price + action.subscription) / action.growth

    for place, holding in enumerate(fund.holdings):
        if holding.code == action.code:
            fund.cash += int(holding.quantity * (action.dividend - action.subscription))
            fund.holdings[place] = replace(
                holding,
                quantity=int(holding.quantity * action.growth),
                cost=spread(holding.cost),
                book_value=spread(holding.book_value),
                liquidation_value=spread(holding.liquidation_value),
                board_price=spread(holding.board_price),
                last_price=holding.last_price and action.reference_price(holding.last_price),
            )
