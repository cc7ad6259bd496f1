"""The funds' valuer. It values each morning, from the market up to the day before."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from vnclear_api.v1 import benchmark_instructions_pb2 as events
from vnclear_api.v1.documents_pb2 import PriceSubscription
from vnclear_services.benchmarks.actions import Action, take_due
from vnclear_services.benchmarks.figures import is_far, number, rounded
from vnclear_services.benchmarks.valuation import income, lots
from vnclear_services.benchmarks.valuation.dealing import Dealer
from vnclear_services.benchmarks.valuation.holdings import completed, scale_faults
from vnclear_services.benchmarks.valuation.market_data import (
    MarketDataTaker,
    ValuationState,
    settings_of,
)
from vnclear_services.benchmarks.valuation.net_assets import OTHER_UNIT, Valuer, value_fund
from vnclear_services.benchmarks.valuation.providers import provider_named
from vnclear_services.benchmarks.valuation.records import TWO_WEEKS, Close, Fund, Quote, Records
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.bonds import Bond, yield_off_curve
from vnclear_services.market.clock import DAY, day_of, instant
from vnclear_services.market.contracts import plain_code
from vnclear_services.market.parties import CLEARING_HOUSE
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import FundSetup

# In business days. An older curve is warned of.
_FRESH_CURVE = 5


def _opening_fund(given: FundSetup, market: Market) -> Fund:
    holdings = [
        completed(lot, market) for lot in lots.opening_lots(given, settings_of(market).funds)
    ]
    return Fund(given.units, given.cash, given.receivables, given.liabilities, holdings)


class Publisher(MarketDataTaker):
    """Values the funds, and keeps their holdings and cash."""

    role, state_type = "valuation", ValuationState

    def __init__(self, market: Market, outbox: Outbox, state: ValuationState) -> None:
        super().__init__(market, outbox, state)
        self.handlers = {
            **self.handlers,
            "update_holding": self._update_holding,
            "update_fund": self._update_fund,
            "buy_holding": self._buy,
            "sell_holding": self._sell,
        }

    @classmethod
    def opening_state(cls, market: Market, members: Sequence[str]) -> ValuationState:
        setup, eve = market.setup, market.calendar.shift(market.setup.start, -1)
        funds = {fund.code: _opening_fund(fund, market) for fund in settings_of(market).funds}
        prices = {share.code: share.price for share in setup.securities}
        for lot in (lot for fund in funds.values() for lot in fund.holdings):
            if lot.last_price or lot.kind != "listed_share":
                prices.pop(lot.code, None)
        closes = {code: Close(eve, price) for code, price in (prices | setup.prices).items()}
        return ValuationState(
            due=instant(setup.start, market.timetable.day_opens),
            records=Records(setup.yield_curve, closes),
            funds=funds,
        )

    def wake_at(self) -> int:
        return self.state.due

    def series_patterns(self) -> list[str]:
        endings = ("NAV", "NAV_PER_UNIT", "HOLDING.*")
        return [f"{code}.{ending}" for code in self.state.funds for ending in endings]

    def wake(self) -> None:
        """Wakes on every calendar day: a coupon or a month's end may fall on any."""
        state, records, today = self.state, self._records, self.clock.today
        self._simulate_providers(self.market.calendar.shift(today, -1))
        for terms in self._settings.funds:
            fund = state.funds[terms.code]
            for text in income.forfeits(fund, today):
                self.warn(text)
            income.convert(fund, list(state.funds.values()), today, records, self.market)
            if today in terms.dates if terms.dates else self.market.calendar.is_open(today):
                self._value(terms, fund)
            income.collect(fund, today, records, self.market)
            if self.market.calendar.is_open(today):
                self._settle_futures(terms, fund)
        self._ask_for_prices()
        for action in take_due(state.actions, today):
            self._go_ex(action)
        records.closes |= state.early_closes
        if state.early_curve:
            records.curve, records.curve_day = state.early_curve, today
        state.early_closes, state.early_curve = {}, {}
        self._forget(today - timedelta(days=max(TWO_WEEKS, self._settings.share_quote_days)))
        state.due += DAY

    def _valuer(self, terms: FundSetup) -> Valuer:
        providers = self._settings.providers
        related = [provider_named(name, providers) for name in terms.related_providers]
        return Valuer(self.clock.today, self._records, self._settings, related, self.market)

    def _settle_futures(self, terms: FundSetup, fund: Fund) -> None:
        before = fund.cash
        self._valuer(terms).futures.settle(fund, self.warn)
        if fund.cash < min(0, before):
            text = f"futures' losses and margin leave {terms.code} with cash of {fund.cash:,}"
            self.warn(text, f"{terms.code} overdrawn by futures")

    def _ask_for_prices(self) -> None:
        """Asks the clearing house for today's settlement prices, if any fund has a future."""
        kinds = (lot.kind for fund in self.state.funds.values() for lot in fund.holdings)
        if "future" in kinds and self.market.calendar.is_open(self.clock.today):
            self.outbox.document(self.bic, CLEARING_HOUSE, PriceSubscription(subscriber=self.bic))

    def _value(self, terms: FundSetup, fund: Fund) -> None:
        records, calendar = self._records, self.market.calendar
        for series, figure in value_fund(terms.code, fund, self._valuer(terms), self.warn).items():
            self.publish(series, figure)
            if figure.value is None and ".HOLDING." in series:
                self.outbox.note(self.bic, f"{series} has no price, so there is no net asset value")
        curve_day = records.curve_day or calendar.shift(self.market.setup.start, -1)
        is_used = records.curve and any(each.kind == "government_bond" for each in fund.holdings)
        if is_used and curve_day < calendar.shift(self.clock.today, -_FRESH_CURVE):
            self.warn(f"the yield curve is stale: the last one is of {curve_day}")

    def _go_ex(self, action: Action) -> None:
        """The share's last market price, or else its value in a fund, decides the rights."""
        records, prices = self._records, list[Decimal | None]()
        for terms in self._settings.funds:
            held = (h for h in self.state.funds[terms.code].holdings if h.code == action.code)
            prices += [self._valuer(terms).rung(lot).price for lot in held]
        if close := records.closes.get(action.code):
            prices.insert(0, records.adjusted(action.code, close.day, close.price)[0])
        price = next((price for price in prices if price is not None), None)
        if price is not None and action.lapses_at(price) and self._lots(action.code):
            self.warn(action.why_lapsed(price))
        decided = action.decided_at(price)
        for terms in self._settings.funds:
            fund = self.state.funds[terms.code]
            income.take_entitlements(fund, action, price, self._valuer(terms).rung)
        records.actions.setdefault(action.code, []).append(action if price is None else decided)

    def _forget(self, before: date) -> None:
        records = self._records
        records.trades = [trade for trade in records.trades if trade.day >= before]
        for quotes in (*records.yields.values(), *records.prices.values()):
            quotes[:] = [quote for quote in quotes if quote.day >= before]

    def _simulate_providers(self, day: date) -> None:
        """Quotes the last business day's curve, for those who have not quoted that day."""
        records = self._records
        for holding in (each for fund in self.state.funds.values() for each in fund.holdings):
            if holding.kind == "government_bond" and holding.maturity and records.curve:
                ytm = yield_off_curve(Bond(Decimal(0), holding.maturity), day, records.curve)
                quotes = records.yields.setdefault(holding.code, [])
                for provider, spread in self._settings.curve_spreads.items():
                    if all((quote.day, quote.provider) != (day, provider) for quote in quotes):
                        quotes.append(Quote(day, provider, rounded(ytm, 10) + spread))

    def _fund(self, code: str) -> Fund:
        if code not in self.state.funds:
            raise Refusal(Reason.UNKNOWN_FUND, code)
        return self.state.funds[code]

    def _update_holding(self, event: events.UpdateHolding) -> None:
        holdings = self._fund(event.fund).holdings
        places = [n for n, each in enumerate(holdings) if each.code == plain_code(event.code)]
        if not places:
            detail = f"{event.fund} does not hold {event.code}; buy_holding adds a holding"
            raise Refusal(Reason.UNKNOWN_SECURITY, detail)
        if holdings[places[0]].kind == "future":
            raise Refusal(Reason.WRONG_TERMS, "a future changes by buy_holding and sell_holding")
        figures = _new_figures(event)
        first = replace(holdings[places[0]], **figures)
        if first.kind == "term_deposit":
            first = replace(first, par=first.cost)
        for key, cause in scale_faults(first) if first.maturity else ():
            raise Refusal(Reason.WRONG_TERMS, f"{key}: {cause}")
        shared = {key: value for key, value in figures.items() if key not in ("quantity", "cost")}
        if len(places) > 1 and shared != figures:
            self.warn_of_event(f"the quantity or cost is taken for the first lot of {event.code}")
        for place in places:
            holdings[place] = first if place == places[0] else replace(holdings[place], **shared)

    def _dealer(self, event: events.BuyHolding | events.SellHolding) -> Dealer:
        state, today = self.state, self.clock.today
        if any((action.code, action.ex_date) == (event.code, today) for action in state.actions):
            # The deal is without the entitlements, which go to the lots held at the valuation.
            detail = f"{event.code} goes ex today; give a time after the morning's valuation"
            raise Refusal(Reason.WRONG_TERMS, detail)
        fund, funds = self._fund(event.fund), list(state.funds.values())
        collected_to = day_of(state.due) - timedelta(days=1)
        return Dealer(fund, funds, self._records, self.market, today, collected_to)

    def _buy(self, event: events.BuyHolding) -> None:
        self._dealer(event).buy(event)
        self._note_deal(event, "purchase")

    def _sell(self, event: events.SellHolding) -> None:
        dealer = self._dealer(event)
        cash, costs = dealer.fund.cash, [lot.cost for lot in self._lots(event.code)]
        dealer.sell(event)
        close, price = self._records.closes.get(event.code), Decimal(event.price or 0)
        known = close.price if close else next(filter(None, costs), price)
        if is_far(price, known, OTHER_UNIT):
            prices = f"is sold at {number(price)}, far from {number(known, 2)}"
            self.warn_of_event(f"{event.code} {prices}; give it in dong a unit")
        self._note_deal(event, "sale", cash)

    def _note_deal(
        self, event: events.BuyHolding | events.SellHolding, deal: str, cash_before: int = 0
    ) -> None:
        self.state.bought.append(code := plain_code(event.code))
        if (cash := self._fund(event.fund).cash) < min(0, cash_before):
            self.warn_of_event(f"the {deal} leaves {event.fund} with cash of {cash:,}")
        if any(lot.kind == "future" for lot in self._lots(code)):
            self._ask_for_prices()

    def _update_fund(self, event: events.UpdateFund) -> None:
        self.state.funds[event.fund] = replace(self._fund(event.fund), **_new_figures(event))


def _new_figures(event: events.UpdateHolding | events.UpdateFund) -> dict[str, Any]:
    return {
        field.name: Decimal(value) if isinstance(value, str) else value
        for field, value in event.ListFields()
        if field.name not in ("fund", "code")
    }
