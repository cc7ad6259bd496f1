"""A fund's futures. The handbook has no rule for them, so all of this is assumed.

A lot is worth its margin plus its profit since `cost`. Each business day that profit becomes cash,
the settlement price becomes the cost, and the margin is topped up from cash to the initial margin.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from math import ceil

from vnclear_services.benchmarks.figures import is_far, number, rounded
from vnclear_services.benchmarks.valuation.ladder import Rung
from vnclear_services.benchmarks.valuation.records import Close, Fund, Records
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import HoldingSetup


@dataclass(frozen=True)
class Futures:
    """Prices, settles and trades futures on one day."""

    day: date
    records: Records
    market: Market

    def rung(self, lot: HoldingSetup) -> Rung:
        """Returns the last settlement price since the lot was opened, or else its cost."""
        closes = [self.records.closes.get(lot.code)]
        if lot.last_price and lot.last_price_date:
            closes.append(Close(lot.last_price_date, lot.last_price))
        since = [close for close in closes if close and close.day >= (lot.bought or date.min)]
        last = max(since, key=lambda close: close.day, default=None)
        eve = self.market.calendar.shift(self.day, -1)
        doubts = []
        if (last.day if last else date.min) < eve and (lot.bought or eve) <= eve:
            doubts.append("has no settlement price" + (f" after {last.day}" if last else ""))
        if not last and not lot.cost:
            doubts.append("has no cost either, so its profit counts only from its first price")
        if not last:
            name = "cost" if lot.cost else "unavailable"
            return Rung(name, lot.cost, "no settlement price, so no profit", doubts=doubts)
        if lot.cost and is_far(last.price, lot.cost, 2):
            doubts.append(f"goes from {number(lot.cost)} to {number(last.price)}; check the unit")
        used = [{"date": last.day, "price": number(last.price)}]
        about = "its margin, and its unpaid profit at the settlement price"
        return Rung("settlement", last.price, about, used, doubts=doubts)

    def profit(self, lot: HoldingSetup, price: Decimal) -> int:
        """Returns what a lot has made up to this price, and has not been paid."""
        multiplier = self.market.listing.contract(lot.code).product.multiplier
        return int(rounded((price - (lot.cost or price)) * multiplier * lot.quantity, 0))

    def _margined(self, lot: HoldingSetup, fund: Fund) -> HoldingSetup:
        """Tops up a lot's margin from the fund's cash."""
        assert lot.cost
        product = self.market.listing.contract(lot.code).product
        size = lot.cost * product.multiplier * abs(lot.quantity)
        margin = max(lot.margin, ceil(size * product.margin_rate(self.day)))
        fund.cash -= margin - lot.margin
        return replace(lot, margin=margin)

    def settle(self, fund: Fund, warn: Callable[[str], None]) -> None:
        """Pays each lot's profit or loss. An expired lot's margin goes back to cash."""
        kept = []
        for lot in fund.holdings:
            rung = self.rung(lot) if lot.kind == "future" else None
            for doubt in rung.doubts if rung else ():
                warn(f"{lot.code} {doubt}")
            if rung is None or rung.price is None:
                kept.append(lot)
                continue
            contract = self.market.listing.contract(lot.code)
            fund.cash += self.profit(lot, rung.price)
            if contract.last_day >= self.day:
                kept.append(self._margined(replace(lot, cost=rung.price), fund))
                continue
            fund.cash += lot.margin
            if contract.product.is_bond:
                advice = "give any delivery of bonds as a buy_holding or a sell_holding"
                warn(f"{lot.code} has expired, and is closed at its final price; {advice}")
        fund.holdings = kept

    def trade(self, order: HoldingSetup, fund: Fund) -> None:
        """Closes the oldest lots on the other side at the order's cost, and opens what is left."""
        assert order.cost
        if not self.market.calendar.is_open(self.day):
            raise Refusal(Reason.MARKET_CLOSED, str(self.day))
        if order.code not in self.market.listing.listed(self.day):
            raise Refusal(Reason.CONTRACT_NOT_LISTED, order.code)
        for lot in (lot for lot in fund.holdings if lot.code == order.code):
            if (last := self.rung(lot).price) is None:
                raise Refusal(Reason.WRONG_TERMS, f"{lot.code} has no cost and no settlement price")
            if is_far(order.cost, last, 2):
                detail = f"{lot.code} is at {number(last)}, far from {number(order.cost)}"
                raise Refusal(Reason.WRONG_TERMS, detail)
        kept, left = [], order.quantity
        for lot in fund.holdings:
            if lot.code != order.code or lot.quantity * left >= 0:
                kept.append(lot)
                continue
            closed = lot.quantity if abs(lot.quantity) <= abs(left) else -left
            part = replace(lot, quantity=closed, cost=lot.cost or self.rung(lot).price)
            freed = lot.margin * closed // lot.quantity
            fund.cash += self.profit(part, order.cost) + freed
            left += closed
            if closed != lot.quantity:
                kept.append(replace(lot, quantity=lot.quantity - closed, margin=lot.margin - freed))
        if left:
            kept.append(self._margined(replace(order, quantity=left), fund))
        fund.holdings = kept
