"""The funds' valuer. It values each morning, from the market up to the day before."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from vnclear_api.v1 import benchmark_instructions_pb2 as events
from vnclear_api.v1.instructions_pb2 import CorporateAction, SharePrice, YieldCurve
from vnclear_services.benchmarks.actions import Action, read_action
from vnclear_services.benchmarks.figures import rounded
from vnclear_services.benchmarks.publisher import (
    BasePublisher,
    PublisherState,
    curve_points,
    optional_rate,
    require_one,
    spelled,
)
from vnclear_services.benchmarks.valuation import income
from vnclear_services.benchmarks.valuation.net_assets import value_fund
from vnclear_services.benchmarks.valuation.records import (
    TWO_WEEKS,
    Close,
    Fund,
    Quote,
    Records,
    Trade,
    opening_fund,
)
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market import value_types
from vnclear_services.market.benchmark_setup import ValuationSetup
from vnclear_services.market.bonds import Bond, yield_off_curve
from vnclear_services.market.clock import DAY, day_of, instant
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market


@dataclass(kw_only=True)
class ValuationState(PublisherState):
    due: int
    records: Records
    funds: dict[str, Fund]
    actions: list[Action] = field(default_factory=list)
    # Closes and a curve of a day that is not valued yet, which that valuation must not see.
    early_closes: dict[str, Close] = field(default_factory=dict)
    early_curve: dict[str, Decimal] = field(default_factory=dict)


def _settings(market: Market) -> ValuationSetup:
    assert market.setup.benchmarks.valuation
    return market.setup.benchmarks.valuation


class Publisher(BasePublisher[ValuationState]):
    role, state_type = "valuation", ValuationState

    def __init__(self, market: Market, outbox: Outbox, state: ValuationState) -> None:
        super().__init__(market, outbox, state)
        self._settings = _settings(market)
        self._records = state.records
        holdings = [holding for fund in self._settings.funds for holding in fund.holdings]
        self._held = {code for each in holdings for code in (each.code, each.converts_to)}
        self.handlers = {
            "share_price": self._take_price,
            "yield_curve": self._take_curve,
            "corporate_action": self._take_action,
            "share_status": self._take_status,
            "bond_trade": self._take_trade,
            "correct_bond_trade": self._correct_trade,
            "provider_quote": self._take_quote,
            "update_holding": self._update_holding,
            "update_fund": self._update_fund,
        }

    @classmethod
    def opening_state(cls, market: Market, members: Sequence[str]) -> ValuationState:
        setup, given = market.setup, _settings(market).funds
        eve = market.calendar.shift(setup.start, -1)
        dated = {holding.code for fund in given for holding in fund.holdings if holding.last_price}
        closes = {s.code: Close(eve, s.price) for s in setup.securities if s.code not in dated}
        return ValuationState(
            due=instant(setup.start, market.timetable.day_opens),
            records=Records(setup.yield_curve, closes),
            funds={fund.code: opening_fund(fund, market) for fund in given},
        )

    def wake_at(self) -> int:
        return self.state.due

    def wake(self) -> None:
        """Wakes on every calendar day: a coupon or a month's end may fall on any."""
        state, records, today = self.state, self._records, self.clock.today
        self._simulate_providers(self.market.calendar.shift(today, -1))
        for terms in self._settings.funds:
            fund = state.funds[terms.code]
            income.convert(fund, today)
            if today in terms.dates if terms.dates else self.market.calendar.is_open(today):
                for series, figure in value_fund(
                    fund, today, records, self._settings, terms
                ).items():
                    self.publish(series, figure)
                    if figure.value is None and ".HOLDING." in series:
                        self.outbox.note(
                            self.bic, f"{series} has no price, so there is no net asset value"
                        )
            income.collect(fund, today)
        for action in [action for action in state.actions if action.ex_date <= today]:
            state.actions.remove(action)
            self._adjust_close(action)
            for fund in state.funds.values():
                income.take_entitlements(fund, action)
        records.closes |= state.early_closes
        records.curve = state.early_curve or records.curve
        state.early_closes, state.early_curve = {}, {}
        self._forget(today - timedelta(days=max(TWO_WEEKS, self._settings.share_quote_days)))
        state.due += DAY

    def _adjust_close(self, action: Action) -> None:
        closes = self._records.closes
        if close := closes.get(action.code):
            closes[action.code] = Close(close.day, action.reference_price(close.price))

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

    @property
    def _is_early(self) -> bool:
        return self.clock.today == day_of(self.state.due)

    def _take_price(self, event: SharePrice) -> None:
        traded = event.volume or not event.HasField("volume")
        if traded and event.code in self._held:
            closes = self.state.early_closes if self._is_early else self._records.closes
            closes[event.code] = Close(self.clock.today, Decimal(event.price))

    def _take_curve(self, event: YieldCurve) -> None:
        if self._is_early:
            self.state.early_curve = curve_points(event.points)
        else:
            self._records.curve = curve_points(event.points)

    def _take_action(self, event: CorporateAction) -> None:
        if event.code in self._held:
            action = read_action(event)
            if self.clock.today < self.market.setup.start:
                self._take_past_action(action)
            elif action.ex_date < day_of(self.state.due):
                raise Refusal(Reason.TOO_LATE, f"{action.ex_date} has already opened")
            else:
                self.state.actions.append(action)

    def _take_past_action(self, action: Action) -> None:
        """The opening holdings already reflect it, but a close from before it does not."""
        self._adjust_close(action)
        for fund in self.state.funds.values():
            for place, holding in enumerate(fund.holdings):
                price, day = holding.last_price, holding.last_price_date
                if holding.code == action.code and price and day and day < action.ex_date:
                    fund.holdings[place] = replace(
                        holding, last_price=action.reference_price(price)
                    )

    def _take_status(self, event: events.ShareStatus) -> None:
        index = self.market.setup.benchmarks.vnfin_lead
        if all(event.code != company.code for company in (index.companies if index else ())):
            self._require_held(event.code)
        self._records.statuses[event.code] = event.status

    def _require_held(self, code: str) -> None:
        if code not in self._held:
            raise Refusal(Reason.UNKNOWN_SECURITY, f"no fund holds {code}")

    def _take_trade(self, event: events.BondTrade) -> None:
        if event.code not in self.market.bonds:
            self._require_held(event.code)
        require_one(event, "ytm", "price")
        terms = optional_rate(event.ytm), Decimal(event.price) if event.price else None
        trade = Trade(self.day_given(event.date), event.code, event.id or self.reference, *terms)
        self._records.trades.append(trade)

    def _correct_trade(self, event: events.CorrectBondTrade) -> None:
        """It counts from the next valuation. One already published stands."""
        day, trades = self.day_given(event.date), self._records.trades
        places = [n for n, trade in enumerate(trades) if (trade.day, trade.id) == (day, event.id)]
        if not places and (self.clock.today - day).days > TWO_WEEKS:
            return
        if len(places) != 1:
            raise Refusal(
                Reason.UNKNOWN_INPUT, f"{len(places)} inputs of {day} have the id {event.id}"
            )
        if event.cancel:
            del trades[places[0]]
        elif event.ytm or event.price:
            require_one(event, "ytm", "price")
            price = Decimal(event.price) if event.price else None
            trades[places[0]] = replace(
                trades[places[0]], ytm=optional_rate(event.ytm), price=price
            )

    def _take_quote(self, event: events.ProviderQuote) -> None:
        self._require_held(event.code)
        require_one(event, "ytm", "price")
        holdings = (each for fund in self.state.funds.values() for each in fund.holdings)
        wanted = "government_bond" if event.ytm else "unlisted_share"
        if any(each.code == event.code and each.kind != wanted for each in holdings):
            detail = "a provider gives a government bond's ytm, or an unlisted share's price"
            raise Refusal(Reason.WRONG_TERMS, detail)
        figure = value_types.rate(event.ytm) if event.ytm else Decimal(event.price)
        provider = spelled(event.provider, self._settings.providers)
        quote = Quote(self.day_given(event.date), provider, figure)
        quotes = self._records.yields if event.ytm else self._records.prices
        quotes.setdefault(event.code, []).append(quote)

    def _fund(self, code: str) -> Fund:
        if code not in self.state.funds:
            raise Refusal(Reason.UNKNOWN_FUND, code)
        return self.state.funds[code]

    def _update_holding(self, event: events.UpdateHolding) -> None:
        holdings = self._fund(event.fund).holdings
        place = next((n for n, each in enumerate(holdings) if each.code == event.code), None)
        if place is None:
            raise Refusal(Reason.UNKNOWN_SECURITY, f"{event.fund} does not hold {event.code}")
        holdings[place] = replace(holdings[place], **_new_figures(event))

    def _update_fund(self, event: events.UpdateFund) -> None:
        self.state.funds[event.fund] = replace(self._fund(event.fund), **_new_figures(event))


def _new_figures(event: events.UpdateHolding | events.UpdateFund) -> dict[str, Any]:
    return {
        field.name: Decimal(value) if isinstance(value, str) else value
        for field, value in event.ListFields()
        if field.name not in ("fund", "code")
    }
