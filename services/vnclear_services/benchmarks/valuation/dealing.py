"""A fund's purchases and sales during a run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from vnclear_api.v1.benchmark_instructions_pb2 import BuyHolding, SellHolding
from vnclear_services.benchmarks.figures import is_far, number, rounded
from vnclear_services.benchmarks.valuation import income, interest, lots
from vnclear_services.benchmarks.valuation.futures import Futures
from vnclear_services.benchmarks.valuation.holdings import bond_of, completed, holding_faults
from vnclear_services.benchmarks.valuation.records import Fund, Records
from vnclear_services.market import value_types
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import (
    INSOLVENT,
    INTEREST_KINDS,
    HoldingSetup,
)

_READERS: dict[str, Any] = {
    "cost": Decimal,
    "par": Decimal,
    "coupon": value_types.share,
    "frequency": int,
    **dict.fromkeys(("maturity", "issue_date", "first_coupon"), date.fromisoformat),
}
# Debt that is sold this many times from its par is priced in another unit.
_OTHER_UNIT = 200


@dataclass(frozen=True)
class Dealer:
    """Buys and sells for one fund on one day. A refused deal changes nothing."""

    fund: Fund
    funds: Sequence[Fund]
    records: Records
    market: Market
    day: date
    # The last day whose coupons have been collected. Interest changes hands up to it.
    collected_to: date

    def buy(self, event: BuyHolding) -> None:
        """Adds a lot, and pays its cost and its accrued interest."""
        given = {
            field.name: _READERS[field.name](value) if field.name in _READERS else value
            for field, value in event.ListFields()
            if field.name not in ("fund", "quantity")
        }
        lot = self._with_terms(HoldingSetup(quantity=event.quantity, bought=self.day, **given))
        if not lot.cost or not lot.quantity:
            raise Refusal(Reason.WRONG_TERMS, "a purchase needs a cost and a quantity above zero")
        if lot.kind == "future":
            Futures(self.day, self.records, self.market).trade(lot, self.fund)
        else:
            self.fund.cash -= int(rounded((lot.cost + self._accrued(lot)) * lot.quantity, 0))
            self.fund.holdings.append(lot)

    def _with_terms(self, given: HoldingSetup) -> HoldingSetup:
        own = self.fund.lots_ever
        everyones = [lot for fund in (self.fund, *self.funds) for lot in fund.lots_ever]
        if given.code in self.records.actions and any(lot.code == given.code for lot in everyones):
            # Corporate actions have moved the par of a share's lots from the one on its paper.
            given = given if given.maturity else replace(given, par=None)
        lot = lots.with_terms(given, own, everyones)
        faults = lots.conflicts(lot, own, everyones)
        for key, cause in (*faults, *holding_faults(lot, self.market, self.day, is_opening=False)):
            raise Refusal(Reason.WRONG_TERMS, f"{key}: {cause}")
        lot = completed(lot, self.market)
        held = next((each for each in everyones if each.code == lot.code), None)
        if held and lot.maturity and lot.kind != "term_deposit":
            self._require_same_interest(lot, held)
        return lot

    def _require_same_interest(self, lot: HoldingSetup, held: HoldingSetup) -> None:
        """Refuses a term that the held lot left to a default, if it would change the interest."""
        same = replace(held, cost=lot.cost, bought=lot.bought)
        for key in ("coupon", "frequency", "day_count", "issue_date"):
            stated = {key: getattr(lot, key)}
            if key == "issue_date":
                stated["first_coupon"] = lot.first_coupon
            if self._interest(replace(same, **stated)) != self._interest(same):
                raise Refusal(Reason.WRONG_TERMS, f"{key}: another lot of {lot.code} is without it")

    def _interest(self, lot: HoldingSetup) -> tuple[object, ...]:
        bond = bond_of(lot)
        accrued = interest.accrued(lot, self.day)
        return bond.coupon, bond.frequency, bond.day_count, bond.period(self.day), accrued

    def _accrued(self, lot: HoldingSetup) -> Decimal:
        """Returns the interest that a unit's buyer pays on top of its price."""
        if lot.kind not in INTEREST_KINDS or not lot.coupon or not lot.maturity:
            return Decimal(0)
        if self.records.status_of(lot) in INSOLVENT or lot.maturity <= self.collected_to:
            return Decimal(0)
        return interest.accrued(lot, self.collected_to)

    def sell(self, event: SellHolding) -> None:
        """Sells the oldest lots first, for the price and their accrued interest."""
        price = Decimal(event.price) if event.price else None
        order = HoldingSetup(code=event.code, quantity=-event.quantity, cost=price, bought=self.day)
        held = [lot for lot in self.fund.holdings if lot.code == event.code]
        if price is None and not all(lot.kind == "term_deposit" for lot in held or [order]):
            raise Refusal(Reason.WRONG_TERMS, "price: is required, except for a deposit")
        if completed(held[0] if held else order, self.market).kind == "future":
            Futures(self.day, self.records, self.market).trade(self._with_terms(order), self.fund)
            return
        if event.quantity > (total := sum(lot.quantity for lot in held)):
            detail = f"{event.fund} holds {total:,} of {event.code}, not {event.quantity:,}"
            raise Refusal(Reason.WRONG_TERMS, detail)
        self._sell_lots(event.code, event.quantity, price)
        if event.quantity == total and held[0].kind != "term_deposit":
            self.fund.sold_out[event.code] = replace(held[0], quantity=0)
            self.fund.adjustments.pop(event.code, None)

    def _sell_lots(self, code: str, quantity: int, price: Decimal | None) -> None:
        holdings, proceeds = dict(enumerate(self.fund.holdings)), Decimal(0)
        places = [place for place, lot in holdings.items() if lot.code == code]
        for place in sorted(places, key=lambda place: holdings[place].bought or date.min):
            lot = holdings[place]
            sold = min(quantity, lot.quantity)
            if sold:
                proceeds += self._proceeds(lot, price) * sold
            quantity -= sold
            holdings[place] = replace(lot, quantity=lot.quantity - sold)
            if sold == lot.quantity:
                del holdings[place]
        self.fund.holdings = list(holdings.values())
        self.fund.cash += int(rounded(proceeds, 0))

    def _proceeds(self, lot: HoldingSetup, price: Decimal | None) -> Decimal:
        """Returns what one unit brings. A deposit without a price brings its principal."""
        assert lot.par is not None
        price = price or lot.par
        if lot.maturity and is_far(price, lot.par, _OTHER_UNIT):
            detail = f"a price of {number(price)} does not fit the par of {number(lot.par)}"
            raise Refusal(Reason.WRONG_TERMS, f"{detail}; give it in dong a unit")
        morrow = self.collected_to + timedelta(days=1)
        # Of a lot that has matured, the price stands for the principal.
        owed = income.owed(lot, morrow, self.records, self.market)
        return price + self._accrued(lot) + (owed.interest if owed else 0)
