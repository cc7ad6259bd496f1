"""The shocks that reverse stress searches, on the standard measure and in the replay alike."""

from collections import Counter
from decimal import Decimal
from typing import Literal

from vnclear.studies.stress.shocks import FUTURES, Shock, last_prices, moved, percent
from vnclear_services.market.money import hundredths, price_text
from vnclear_services.market.products import product_of
from vnclear_services.market.reference import Market

Direction = Literal["down", "up"]
DIRECTIONS: tuple[Direction, ...] = ("down", "up")


def _lead_contract(market: Market) -> str:
    """Returns the contract with the largest open interest by value; without any, the first."""
    prices, held = market.setup.prices, Counter[str]()
    for member in market.members.values():
        for account in member.accounts:
            held.update({code: abs(quantity) for code, quantity in account.positions.items()})
    return max(
        prices, key=lambda c: held[c] * prices[c] * market.products[product_of(c)].multiplier
    )


class Ticks:
    """Moves all futures together, by the same share each day, in ticks of the lead contract."""

    def __init__(self, market: Market, direction: Direction, days: int) -> None:
        self._market, self._days = market, days
        lead = _lead_contract(market)
        self._price = hundredths(market.setup.prices[lead])
        tick = market.products[product_of(lead)].tick
        self._step = tick if direction == "up" else -tick
        # Down to the last tick above zero, or up until prices have doubled.
        room = self._price * (2 ** (1 / days) - 1) if direction == "up" else self._price - 1
        self.furthest = int(room) // tick

    def shock(self, ticks: int) -> Shock:
        """Returns the shock of so many ticks a day, with as few decimals as give that price."""
        wanted = self._price + ticks * self._step
        exact = Decimal(wanted) / self._price - 1
        moves = [round(exact, places) for places in range(2, 9)]
        move = next((m for m in moves if moved(self._price, m) == wanted), moves[-1])
        return Shock(percent(move), "given", [{FUTURES: move}] * self._days)

    def prices(self, ticks: int) -> dict[str, str]:
        """Returns by contract the settlement price at which that shock ends."""
        prices = last_prices(self.shock(ticks), self._market)
        return {code: price_text(price) for code, price in sorted(prices.items())}
