"""How the funds' valuer takes in the market: prices, curves, actions, trades and quotes."""

from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from vnclear_api.v1 import benchmark_instructions_pb2 as events
from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_api.v1.instructions_pb2 import SharePrice, YieldCurve
from vnclear_services.benchmarks import bond_trades
from vnclear_services.benchmarks.actions import Action, read_action, take_due
from vnclear_services.benchmarks.publisher import (
    BasePublisher,
    PublisherState,
    curve_points,
    optional_rate,
    require_any,
    require_one,
)
from vnclear_services.benchmarks.valuation import income
from vnclear_services.benchmarks.valuation.providers import provider_named
from vnclear_services.benchmarks.valuation.records import (
    TWO_WEEKS,
    Close,
    Fund,
    Quote,
    Records,
    Trade,
)
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market import value_types
from vnclear_services.market.clock import day_of
from vnclear_services.market.contracts import is_contract, plain_code
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import (
    INSOLVENT,
    SHARE_KINDS,
    HoldingSetup,
    ValuationSetup,
)
from vnclear_services.market.shares.announcements import (
    ActionEvent,
    Announcement,
    admit,
    unit_slips,
)
from vnclear_services.market.shares.prices import is_trade


@dataclass(kw_only=True)
class ValuationState(PublisherState):
    due: int
    records: Records
    funds: dict[str, Fund]
    actions: list[Action] = field(default_factory=list)
    # Closes and a curve of a day that is not valued yet, which that valuation must not see.
    early_closes: dict[str, Close] = field(default_factory=dict)
    early_curve: dict[str, Decimal] = field(default_factory=dict)
    # The codes bought during the run.
    bought: list[str] = field(default_factory=list)
    # Every action that has counted, by which a repeated one is known.
    announced: list[Announcement] = field(default_factory=list)


def settings_of(market: Market) -> ValuationSetup:
    assert market.setup.benchmarks.valuation
    return market.setup.benchmarks.valuation


class MarketDataTaker(BasePublisher[ValuationState]):
    """The half of the valuer that keeps its records of the market."""

    daily_data = ("share_price", "holding_price", "bond_trade", "provider_quote")

    def __init__(self, market: Market, outbox: Outbox, state: ValuationState) -> None:
        super().__init__(market, outbox, state)
        self._settings = settings_of(market)
        self._records = state.records
        holdings = [holding for fund in self._settings.funds for holding in fund.holdings]
        self._held_at_first = {
            plain_code(code) for each in holdings for code in (each.code, each.converts_to)
        }
        self.handlers = {
            "share_price": self._take_price,
            "holding_price": self._take_holding_price,
            "yield_curve": self._take_curve,
            "corporate_action": self._take_action,
            "holding_action": self._take_holding_action,
            "share_status": self._take_status,
            "bond_trade": self._take_trade,
            "correct_bond_trade": self._correct_trade,
            "provider_quote": self._take_quote,
        }

    def receive(self, envelope: Envelope) -> None:
        if envelope.document.HasField("settlement_prices"):
            published = envelope.document.settlement_prices
            for line in published.lines:
                day = date.fromisoformat(published.date)
                self._keep_close(line.contract, Close(day, Decimal(line.price)))
        else:
            super().receive(envelope)

    @property
    def _is_early(self) -> bool:
        return self.clock.today == day_of(self.state.due)

    def _take_price(self, event: SharePrice) -> None:
        """Keeps every code's close, since a fund may buy it later. No volume is no trade."""
        # A future has a settlement price whether or not it has traded.
        if is_trade(event) or is_contract(event.code):
            self._take_close(event.code, Close(self.clock.today, Decimal(event.price)))

    def _take_holding_price(self, event: events.HoldingPrice) -> None:
        self._require_held(plain_code(event.code))
        self._take_close(event.code, Close(self.day_given(event.date), Decimal(event.price)))

    def _take_close(self, code: str, close: Close) -> None:
        code = plain_code(code)
        if is_contract(code) and close.day > (last := self.market.listing.contract(code).last_day):
            self.warn(f"{code} expired on {last}, so its later prices do not count")
            return
        for lot in self._lots(code):
            if lot.kind in ("government_bond", "listed_bond") and lot.par:
                bond_trades.require_scale(close.price, lot.par)
            self._name_if_in_trouble(lot)
        self._keep_close(code, close)

    def _keep_close(self, code: str, close: Close) -> None:
        is_early = close.day == day_of(self.state.due)
        closes = self.state.early_closes if is_early else self._records.closes
        if close.day >= closes.get(code, close).day:
            closes[code] = close

    def _name_if_in_trouble(self, lot: HoldingSetup) -> None:
        status = self._records.status_of(lot)
        if status in INSOLVENT or (status in ("suspended", "delisted") and not lot.maturity):
            self.warn(f"{lot.code} is {status}, so the market's prices do not value it")

    def _take_curve(self, event: YieldCurve) -> None:
        if self._is_early:
            self.state.early_curve = curve_points(event.points)
        else:
            self._records.curve = curve_points(event.points)
            self._records.curve_day = self.clock.today

    def _take_action(self, event: ActionEvent) -> None:
        action = read_action(event)
        if action.ex_date >= day_of(self.state.due):
            if self._counts(event):
                self.state.actions.append(action)
        elif self._is_held(event.code):
            raise Refusal(Reason.TOO_LATE, f"{action.ex_date} has already opened")

    def _take_holding_action(self, event: events.HoldingAction) -> None:
        action = read_action(event)
        if not self._is_held(event.code):
            self.warn_of_event(f"no fund holds {event.code} yet", *unit_slips(event))
        if action.ex_date >= self.market.setup.start:
            self._take_action(event)
        elif self._counts(event):
            past = self._records.actions.setdefault(action.code, [])
            past[:] = take_due([*past, action], date.max)
            for fund in self.state.funds.values():
                income.adjust_last_prices(fund, action)

    def _counts(self, event: ActionEvent) -> bool:
        """Warns of an action's likely slips, and tells whether to apply it."""
        if any(lot.kind not in SHARE_KINDS for lot in self._lots(event.code)):
            self.warn_of_event(f"{event.code} is not a share, so its action is left out")
            return False
        if self._is_held(event.code):
            self.warn_of_event(*unit_slips(event))
        return admit(event, self.state.announced, self.market.calendar, self.warn_of_event)

    def _lots(self, code: str) -> list[HoldingSetup]:
        funds = self.state.funds.values()
        return [holding for fund in funds for holding in fund.holdings if holding.code == code]

    def _is_held(self, code: str) -> bool:
        return code in self._held_at_first or code in self.state.bought

    def _take_status(self, event: events.ShareStatus) -> None:
        index = self.market.setup.benchmarks.vnfin_lead
        if all(event.code != company.code for company in (index.companies if index else ())):
            self._require_held(event.code)
        self._records.statuses[event.code] = event.status

    def _require_held(self, code: str) -> None:
        if not self._is_held(code):
            raise Refusal(Reason.UNKNOWN_SECURITY, f"no fund holds {code}")

    def _take_trade(self, event: events.BondTrade) -> None:
        if event.code not in self.market.bonds:
            self._require_held(event.code)
        require_any(event, "ytm", "price")
        time = None if event.date else self.clock.time_of_day
        trade = Trade(
            self.day_given(event.date),
            event.code,
            event.id or self.reference or "without an id",
            optional_rate(event.ytm),
            Decimal(event.price) if event.price else None,
            value_types.time_of_day(event.time) if event.time else time,
            "" if bond_trades.is_outright(event.type) else event.type,
        )
        self._records.trades.append(self._checked(trade))

    def _checked(self, trade: Trade) -> Trade:
        for lot in self._lots(trade.code):
            if lot.kind not in ("government_bond", "listed_bond"):
                self.warn(f"{lot.code} is held as a {lot.kind}, whose ladder uses no bond trade")
            elif trade.price and lot.par and not trade.type:
                bond_trades.require_scale(trade.price, lot.par)
            self._name_if_in_trouble(lot)
        return trade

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
            price = Decimal(event.price) if event.price else None
            new = replace(trades[places[0]], ytm=optional_rate(event.ytm), price=price)
            trades[places[0]] = self._checked(new)

    def _take_quote(self, event: events.ProviderQuote) -> None:
        self._require_held(event.code)
        require_one(event, "ytm", "price")
        wanted = "government_bond" if event.ytm else "unlisted_share"
        if any(lot.kind != wanted for lot in self._lots(event.code)):
            detail = "a provider gives a government bond's ytm, or an unlisted share's price"
            raise Refusal(Reason.WRONG_TERMS, detail)
        figure = value_types.rate(event.ytm) if event.ytm else Decimal(event.price)
        provider = provider_named(event.provider, self._settings.providers)
        quote = Quote(self.day_given(event.date), provider, figure)
        if provider not in self._settings.providers:
            listed = ", ".join(self._settings.providers)
            text = f"{self.reference}: {provider!r} is not a listed provider ({listed})"
            self.warn(f"{text}, so its quotes do not count", f"provider {provider}")
        quotes = self._records.yields if event.ytm else self._records.prices
        quotes.setdefault(event.code, []).append(quote)
