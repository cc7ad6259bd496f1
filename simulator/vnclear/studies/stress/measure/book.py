"""The standard measure's formula: loss over margin (CPMI-IOSCO Principles 4 and 14).

Spare margin does not count, since it can be withdrawn the day before, and one client's gain never
pays another's loss. For a shock, at the opening positions:

    margin(account)  = the lesser of its initial margin before the shock, and its eligible
                       collateral after it
    over(account)    = its loss + the cost of closing it out - margin(account)
    loss over margin = max(0, sum of over(own accounts) + sum of max(0, over(client accounts)))
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from vnclear.studies.stress.answers.results import Cause, MemberBook
from vnclear.studies.stress.measure.opening import Opening, listed_members
from vnclear.studies.stress.measure.pledges import Amounts, Pledges
from vnclear.studies.stress.shocks import Shock, last_prices, security_prices
from vnclear_services.market.margin.close_out_cost import days_to_close, price_after_cost
from vnclear_services.market.money import hundredths
from vnclear_services.market.parties import is_own
from vnclear_services.market.products import product_of
from vnclear_services.market.reference import Market

# By product, and whether they are short: each member's contracts.
_Sides = dict[tuple[str, bool], Amounts]


class Book:
    """The accounts that hold positions, as arrays in order of member."""

    def __init__(self, market: Market, opening: Opening) -> None:
        self._market, self._members = market, listed_members(market)
        holders = {row.account for row in opening.positions}
        rows = sorted((r for r in opening.accounts if r.account in holders), key=lambda r: r.member)
        self._accounts = [row.account for row in rows]
        self._required = np.array([row.required_margin for row in rows], np.int64)
        eligible = np.array([row.eligible_collateral for row in rows], np.int64)
        self._opening_margin = np.minimum(eligible, self._required)
        self._pledges = Pledges(market, opening, rows)
        self._is_own = np.array([is_own(name) for name in self._accounts], bool)
        self._least = np.where(self._is_own, np.iinfo(np.int64).min, 0)
        counts = Counter(row.member for row in rows)
        self._ends = np.cumsum([0, *(counts[member.id] for member in self._members)])
        # By contract: each account's net position. Then all its contracts, long and short.
        self._net: dict[str, Amounts] = {}
        self._gross = [0] * len(rows)
        places = {name: place for place, name in enumerate(self._accounts)}
        for _, account, code, long, short in opening.positions:
            if code not in self._net:
                self._net[code] = np.zeros(len(rows), np.int64)
            self._net[code][place := places[account]] = long - short
            self._gross[place] += long + short

    def _by_member(self, amounts: Amounts) -> Amounts:
        totals, starts = np.zeros(len(self._members), np.int64), self._ends[:-1]
        has_accounts = starts < self._ends[1:]
        totals[has_accounts] = np.add.reduceat(amounts, starts[has_accounts])
        return totals

    def _tick_value(self, code: str) -> int:
        """Returns what a long contract gains when its price rises by a hundredth."""
        return self._market.products[product_of(code)].multiplier // 100

    def _held(self, code: str, short: bool) -> Amounts:
        return np.maximum(-self._net[code] if short else self._net[code], 0)

    def _sides(self, codes: Sequence[str]) -> _Sides:
        sides: _Sides = {}
        for code in codes:
            for short in (False, True):
                key = product_of(code), short
                sides[key] = sides.get(key, 0) + self._by_member(self._held(code, short))
        return sides

    def _close_out_costs(self, prices: Mapping[str, int], days: int) -> Amounts:
        """Returns each account's. The price moves with its member's whole side of the product.

        A contract that expires in the shock leaves nothing to close.
        """
        market, cost = self._market, self._market.rules.close_out_cost
        costs = np.zeros(len(self._accounts), np.int64)
        if not cost:
            return costs
        last = market.calendar.shift(market.calendar.roll_forward(market.setup.start), days - 1)
        codes = [code for code in self._net if market.listing.contract(code).last_day > last]
        sides = self._sides(codes)
        for code in codes:
            product, price = product_of(code), prices[code]
            for short in (False, True):
                moves = [
                    abs(price_after_cost(cost, product, price, contracts, short) - price)
                    for contracts in sides[product, short].tolist()
                ]
                each = np.repeat(np.array(moves, np.int64), np.diff(self._ends))
                costs += self._held(code, short) * each * self._tick_value(code)
        return costs

    def _losses(self, shock: Shock) -> Amounts:
        """Returns each account's loss, with the cost of closing it out."""
        prices, opening = last_prices(shock, self._market), self._market.setup.prices
        losses = self._close_out_costs(prices, len(shock.days))
        for code, net in self._net.items():
            losses += net * ((hundredths(opening[code]) - prices[code]) * self._tick_value(code))
        return losses

    def _margin(self, shock: Shock) -> Amounts:
        if not (len(self._pledges.places) and (prices := security_prices(shock, self._market))):
            return self._opening_margin
        margin = self._opening_margin.copy()
        margin[self._pledges.places] = self._pledges.margin(prices)
        return margin

    def loss_over_margin(self, shock: Shock) -> list[int]:
        """Returns each member's."""
        over = self._losses(shock)
        over -= self._margin(shock)
        np.maximum(over, self._least, out=over)
        return [max(0, amount) for amount in self._by_member(over).tolist()]

    def causes(self, shock: Shock, members: Sequence[int]) -> Iterator[Cause]:
        """Yields each member's own accounts, and its clients that go over, the largest first."""
        losses, margin = self._losses(shock), self._margin(shock)
        costs = self._close_out_costs(last_prices(shock, self._market), len(shock.days))
        over = losses - margin
        for member in members:
            places = np.arange(self._ends[member], self._ends[member + 1])
            places = places[self._is_own[places] | (over[places] > 0)]
            places = places[np.argsort(-over[places], kind="stable")]
            columns = (each[places].tolist() for each in (losses, margin, costs))
            for place, *amounts in zip(places.tolist(), *columns, strict=True):
                yield Cause(shock.name, self._accounts[place], *amounts)

    def members(self) -> dict[str, MemberBook]:
        """Returns each member's margin, open interest and days to close."""
        own = self._by_member(self._required * self._is_own).tolist()
        clients = self._by_member(self._required * ~self._is_own).tolist()
        gross = self._by_member(np.array(self._gross, np.int64)).tolist()
        sides = self._sides(list(self._net))
        return {
            m.id: MemberBook(
                m.clearing_fund, m.withdrawing, own[n], clients[n], gross[n], self._days(sides, n)
            )
            for n, m in enumerate(self._members)
        }

    def _days(self, sides: _Sides, member: int) -> int | None:
        cost = self._market.rules.close_out_cost
        held = [(product, int(n[member])) for (product, _), n in sides.items() if n[member]]
        if not cost or any(product not in cost.daily_volume for product, _ in held):
            return None
        return max((days_to_close(cost, *each) for each in held), default=0)
