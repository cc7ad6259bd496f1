"""The exchange as an institution."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field

import msgspec

from vnclear_api.v1.documents_pb2 import TradingSummary
from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_api.v1.instructions_pb2 import Trade
from vnclear_services.exchange.baskets import basket
from vnclear_services.exchange.orders import Orders
from vnclear_services.exchange.register import OrdersState
from vnclear_services.exchange.trading_rules import TradingRules, TradingState, opening_trading
from vnclear_services.exchange.upgrade import UPGRADES
from vnclear_services.institution.base import Institution, Routine, content
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.clock import instant
from vnclear_services.market.money import hundredths
from vnclear_services.market.parties import CLEARING_HOUSE, EXCHANGE
from vnclear_services.market.products import product_of
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.sessions import Session
from vnclear_services.market.tables import BasketRow
from vnclear_services.wire.fix import layouts
from vnclear_services.wire.fix.codec import other_fields
from vnclear_services.wire.fix.market_data import BOOKS

_FROM_CLEARING_HOUSE = (layouts.SUSPENSION, layouts.MATCH_REFUSED)
_FROM_MEMBERS = (layouts.NEW_ORDER, layouts.AMEND, layouts.CANCEL)


@dataclass
class ExchangeState:
    done: int
    trading: TradingState
    orders: OrdersState = field(default_factory=OrdersState)
    baskets_published: list[str] = field(default_factory=list)


class Exchange(Institution[ExchangeState]):
    state_type = ExchangeState
    upgrades = UPGRADES

    def __init__(self, market: Market, outbox: Outbox, state: ExchangeState) -> None:
        super().__init__(market, outbox, state)
        self._trading = TradingRules(market, outbox, state.trading)
        self._orders = Orders(self._trading, state.orders)
        times = market.timetable
        steps = (
            (times.day_opens, self._publish_baskets),
            (times.morning_session, self._orders.open_market),
            (times.market_closes, self._orders.close_market),
            (times.market_closes, self._trading.close_market),
            (times.daily_settlement, self._summarise),
        )
        self._routine = Routine(market, outbox, steps)

    @classmethod
    def opening_state(cls, market: Market, members: Sequence[str]) -> ExchangeState:
        return ExchangeState(instant(market.setup.start) - 1, opening_trading(market))

    def wake(self) -> None:
        self.state.done = self._routine.run(self.state.done)

    def wake_at(self) -> int:
        return self._routine.next_after(self.state.done)

    def checkpoint(self) -> Callable[[], None]:
        return self._trading.checkpoint()

    def inspect(self, tables: Container[str]) -> None:
        if BOOKS in tables:
            views = list(map(self._orders.view, self.market.listing.listed(self.clock.today)))
            self.outbox.response.rows.add(table=BOOKS, json=msgspec.json.encode(views))

    def receive(self, envelope: Envelope) -> None:
        body = envelope.WhichOneof("body")
        if body == "instruction":
            self._scripted_trade(envelope.instruction.trade, envelope.reference)
        elif body == "text":
            self._receive_fix(envelope)
        elif envelope.document.HasField("price_request"):
            self.outbox.document(EXCHANGE, envelope.sender, self._trading.last_prices())
        elif envelope.document.HasField("trading_enquiry"):
            status = self._orders.status(envelope.sender, envelope.document.trading_enquiry)
            self.outbox.document(EXCHANGE, envelope.sender, status)
        elif envelope.sender == CLEARING_HOUSE:
            name, document = content(envelope)
            if name == "settlement_prices":
                self._trading.take_prices(document)
            elif name == "rule_notice":
                self._trading.take_limit(document)
            else:
                if not document.active_from:
                    self._orders.cancel_for(document.account, Reason.UNKNOWN_ACCOUNT)
                self._trading.take_account(document)

    def _receive_fix(self, envelope: Envelope) -> None:
        sender = envelope.sender
        accepted = _FROM_CLEARING_HOUSE if sender == CLEARING_HOUSE else _FROM_MEMBERS
        if not (message := self._trading.fix.receive(envelope, accepted)):
            return
        layout, values = message
        if layout is layouts.SUSPENSION:
            self._trading.take_suspension(values)
            if values["action"] == layouts.SUSPEND:
                self._orders.cancel_for(values["account"], Reason.ACCOUNT_SUSPENDED)
        elif layout in _FROM_MEMBERS:
            self._orders.take(sender, layout, values, other_fields(layout, values, envelope.text))

    def _scripted_trade(self, trade: Trade, reference: str) -> None:
        """The clearing house is left to refuse an unknown account or a dead contract (Art. 17)."""
        trading, contract, quantity = self._trading, trade.contract, trade.quantity
        buyer, seller, price = trade.buyer, trade.seller, hundredths(trade.price)
        if trade.HasField("fill"):
            self._report_fill(trade, price, reference)
            return
        for name in (buyer, seller):
            known = trading.state.accounts.get(name)
            self.outbox.last_use[known.margin_account if known else name] = self.clock.now
        try:
            phase = trading.check_terms(
                contract, self.market.products[product_of(contract)], price, quantity
            )
            trading.check_account(buyer, contract, True, quantity)
            trading.check_account(seller, contract, False, quantity)
        except Refusal as refusal:
            self.outbox.refuse(EXCHANGE, reference, refusal)
            return
        phase = Session.NEGOTIATED if trade.negotiated else phase
        trading.report_match(contract, price, quantity, phase, buyer, seller)

    def _report_fill(self, fill: Trade, price: int, reference: str) -> None:
        """Reports a match that has already happened, with a warning if it could not have here."""
        trading, product = self._trading, self.market.products[product_of(fill.contract)]
        try:
            phase = trading.check_terms(fill.contract, product, price, 0)
        except Refusal as refusal:
            self.outbox.note(EXCHANGE, f"the fill at {reference} is booked, though {refusal.text}")
            phase = Session.NEGOTIATED
        orders = (fill.fill or "NONREF", layouts.FILL)[
            :: -1 if fill.buyer == self.market.rest else 1
        ]
        phase = Session.NEGOTIATED if fill.negotiated else phase
        trading.report_match(
            fill.contract, price, fill.quantity, phase, fill.buyer, fill.seller, *orders
        )

    def _publish_baskets(self) -> None:
        for contract in self.market.listing.listed(self.clock.today).values():
            if contract.product.is_bond and contract.code not in self.state.baskets_published:
                self.state.baskets_published.append(contract.code)
                published = basket(self.market, contract)
                for line in published.lines:
                    figures = line.bond, line.conversion_factor, line.accrued_interest
                    self.outbox.record(BasketRow(self.clock.date, contract.code, *figures))
                if published.lines:
                    for party in (CLEARING_HOUSE, *self.market.member_ids):
                        self.outbox.document(EXCHANGE, party, published)

    def _summarise(self) -> None:
        summary = TradingSummary(matches=self.state.trading.matches)
        self.outbox.document(EXCHANGE, CLEARING_HOUSE, summary)
