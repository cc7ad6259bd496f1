"""Closes, at the market, a client that has reached its member's `close` level.

Assumed: a close that has not begun lapses if use falls under `close`; one that has begun goes on
until the client is safe, or the day ends. Nothing is sent into the opening auction.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from vnclear_api.v1.documents_pb2 import Decision, TradingEnquiry, TradingStatus
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.clock import MINUTE, NEVER
from vnclear_services.market.contracts import plain_code
from vnclear_services.market.money import price_text
from vnclear_services.market.parties import EXCHANGE
from vnclear_services.market.reference import Market
from vnclear_services.market.sessions import Session, session
from vnclear_services.market.tables import ClientCallRow, ForcedCloseRow
from vnclear_services.member.clients.use import Use
from vnclear_services.member.core.marks import Marks
from vnclear_services.member.core.member_books import MemberBooks
from vnclear_services.member.core.messaging import Handlers, MemberMessaging
from vnclear_services.member.trading.margin_calls import MarginCalls
from vnclear_services.member.trading.order_check import Working
from vnclear_services.member.trading.orders import OrderEntry
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.kinds import read_price
from vnclear_services.wire.mt.layout import Values


@dataclass
class Close:
    """How far one client's close has come."""

    has_begun: bool = False
    # The instant at which it last sent form 03, while that has no answer.
    form_sent: int = 0


@dataclass
class ForcedClosesState:
    """The clients that are to be closed, and the orders that close them."""

    closes: dict[str, Close] = field(default_factory=dict)
    orders: dict[str, None] = field(default_factory=dict)
    retry_at: int = NEVER


@dataclass
class ForcedCloses:
    """Asks the exchange what can be traded, and sends the fewest closing orders, each minute."""

    _state: ForcedClosesState
    _market: Market
    _outbox: Outbox
    _books: MemberBooks
    _messaging: MemberMessaging
    _marks: Marks
    _use: Use
    _orders: OrderEntry
    _calls: MarginCalls

    def __post_init__(self) -> None:
        self._clock = self._outbox.clock
        # The clients to try at the end of this step.
        self._to_try: set[str] = set()
        self._orders.on_end = self._try_again
        self._calls.is_being_closed = self._state.closes.__contains__
        self.handlers: Handlers = {
            "trading_status": self._take_status,
            "decision": self._take_decision,
            layouts.TRADE: self._take_trade,
        }

    def review(self, account: str, need: int, assets: int) -> None:
        """Starts or ends a client's close, as its use now stands."""
        levels, closes = self._use.levels, self._state.closes
        close = closes.get(account)
        goes_on = close and close.has_begun and not levels.is_safe(need, assets)
        is_due = goes_on or levels.is_at_close(need, assets)
        if not (orders := self._closing_orders(account, need, assets) if is_due else []):
            closes.pop(account, None)
        elif not close:
            closes[account] = Close()
            self._to_try.add(account)
            figures = need, assets, levels.call_amount(need, assets)
            contracts = sum(order.quantity for order in orders)
            row = ClientCallRow(self._clock.stamp, account, "close", *figures, contracts)
            self._outbox.record(row)

    def _closing_orders(self, account: str, need: int, assets: int) -> list[Working]:
        """Returns none for an omnibus account, whose orders would open positions."""
        client = self._books.client(account)
        held = () if client.omnibus else client.positions.items()
        positions = {code: position for code, position in held if self._marks.still_trades(code)}
        trades = self._use.levels.contracts_to_close(positions, self._books.marks, need, assets)
        return [Working(account, code, size > 0, abs(size)) for code, size in trades]

    @property
    def is_busy(self) -> bool:
        return bool(self._state.closes)

    def _try_again(self, account: str) -> None:
        if account in self._state.closes:
            self._to_try.add(account)

    def wake_at(self) -> int:
        return self._state.retry_at

    def wake(self) -> None:
        if self._state.retry_at <= self._clock.now:
            self._state.retry_at = NEVER
            self._to_try.update(self._state.closes)

    def enquire(self) -> None:
        """Asks the exchange about the clients that are ready for an order, if it is open."""
        state, now = self._state, self._clock.now
        ready = sorted(filter(self._is_ready, self._to_try))
        self._to_try.clear()
        if ready and self._is_open():
            self._messaging.write(TradingEnquiry(accounts=ready), EXCHANGE)
        if not state.closes:
            state.retry_at = NEVER
        elif state.retry_at == NEVER:
            state.retry_at = self._market.calendar.next_time(now, self._minutes)

    @cached_property
    def _minutes(self) -> list[int]:
        """The whole minutes of the day at which the market is open."""
        times = self._market.timetable
        minutes = range(times.morning_session, times.market_closes, MINUTE)
        return [t for t in minutes if session(times, t, False) is not Session.CLOSED]

    def _is_open(self) -> bool:
        times, time = self._market.timetable, self._clock.time_of_day
        return (
            self._market.calendar.is_open(self._clock.today)
            and times.morning_session <= time < times.market_closes
            and session(times, time, False) is not Session.CLOSED
        )

    def _is_ready(self, account: str) -> bool:
        """Tells whether a client is to be closed, and nothing sent earlier may yet close it."""
        close = self._state.closes.get(account)
        if not close or close.form_sent == self._clock.now:
            return False
        return not self._calls.is_closing(account)

    def _take_status(self, status: TradingStatus) -> None:
        """Cancels each client's orders, and closes what the market can take."""
        allowed = {(a.account, a.contract, a.side == "buy"): a.quantity for a in status.allowed}
        suspended = set(status.suspended)
        for account in filter(self._is_ready, status.accounts if self._is_open() else ()):
            for name in self._orders.working_for(account):
                if self._calls.order_type(self._orders.working[name].contract) == "MAK":
                    self._orders.cancel(name)
            orders = [
                order
                for order in self._beside_own_orders(account)
                if self._market.rest
                or self._calls.order_type(order.contract) == "ATC"
                or order.contract in (status.offered if order.buy else status.bid)
            ]
            if account in suspended and any(
                order.quantity > allowed.get((account, order.contract, order.buy), 0)
                for order in orders
            ):
                self._state.closes[account].form_sent = self._clock.now
                self._calls.send_form(orders)
            else:
                self._place(orders)

    def _beside_own_orders(self, account: str) -> Iterator[Working]:
        """Yields the closing orders, cut so that none opens a position if the client's fill too."""
        own = [self._orders.working[name] for name in self._orders.working_for(account)]
        for order in self._closing_orders(account, *self._use.figures(account)):
            position, side = (
                self._books.client(account).positions[order.contract],
                (order.contract, order.buy),
            )
            taken = sum(
                each.quantity - each.filled for each in own if (each.contract, each.buy) == side
            )
            order.quantity = min(order.quantity, position.long + position.short - taken)
            if order.quantity > 0:
                yield order

    def _take_decision(self, decision: Decision) -> None:
        """Tries again as soon as form 03 has reopened a client."""
        close = self._state.closes.get(decision.account)
        if close and close.form_sent and decision.form == "closing_orders":
            close.form_sent = 0
            if decision.accepted:
                self._to_try.add(decision.account)

    def _place(self, orders: list[Working]) -> None:
        for order in orders:
            names = self._calls.place(order, counterparty=self._market.rest)
            self._state.orders |= dict.fromkeys(names)

    def _take_trade(self, trade: Values) -> None:
        for side, sign in (("buy", 1), ("sell", -1)):
            if trade[f"{side}_order"] in self._state.orders:
                account, quantity = trade[f"{side}_account"], sign * int(trade["units"])
                code, price = plain_code(trade["instrument"][4:]), read_price(trade["price"])
                row = ForcedCloseRow(self._clock.stamp, account, code, price_text(price), quantity)
                self._outbox.record(row)
                if close := self._state.closes.get(account):
                    close.has_begun = True
            self._try_again(trade[f"{side}_account"])

    def open_day(self) -> None:
        for close in self._state.closes.values():
            close.has_begun, close.form_sent = False, 0
        state = self._state
        state.orders = {name: None for name in state.orders if name in self._orders.unconfirmed}
