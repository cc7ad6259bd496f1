"""What it costs to close a large position, as a pure function. The form is assumed."""

from fractions import Fraction
from math import ceil

from vnclear_services.market.settings.rules import CloseOutCost


def days_to_close(cost: CloseOutCost, product: str, contracts: int) -> int:
    """Returns the days that so many contracts take, at the allowed share of the daily volume."""
    return ceil(Fraction(contracts, cost.daily_volume[product]) / Fraction(cost.participation))


def cost_share(cost: CloseOutCost | None, product: str, contracts: int) -> Fraction:
    """Returns the share by which the price moves against so many contracts.

    It is impact x contracts / daily volume, plus the cost of each day needed after the first.
    """
    if cost is None or not contracts or product not in cost.daily_volume:
        return Fraction(0)
    size = Fraction(contracts, cost.daily_volume[product])
    days = days_to_close(cost, product, contracts)
    return Fraction(cost.impact) * size + Fraction(cost.cost_per_day) * (days - 1)


def price_after_cost(
    cost: CloseOutCost | None, product: str, price: int, contracts: int, buying: bool
) -> int:
    """Returns the price, in hundredths, at which shorts are bought back or longs are sold."""
    move = ceil(price * cost_share(cost, product, contracts))
    return price + move if buying else max(1, price - move)
