"""A member's orders at the exchange."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from vnclear_api.v1 import instructions_pb2 as events
from vnclear_api.v1.documents_pb2 import LastPrices, PriceRequest
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.money import hundredths, price_text
from vnclear_services.market.parties import EXCHANGE
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.setup import MemberSetup
from vnclear_services.member.clients.use import Use
from vnclear_services.member.core.marks import Marks
from vnclear_services.member.core.member_books import MemberBooks
from vnclear_services.member.core.messaging import Handlers, MemberMessaging
from vnclear_services.member.trading.order_check import OrderCheck, Working
from vnclear_services.member.trading.unconfirmed import Unconfirmed
from vnclear_services.wire.fix import layouts
from vnclear_services.wire.fix.codec import Values, write_time
from vnclear_services.wire.mt.layouts import TRADE


@dataclass
class OrderEntryState:
    """The orders that may still trade, and those that wait for prices."""

    # By the order's first id.
    working: dict[str, Working] = field(default_factory=dict)
    # By the id of an amendment or cancellation: its order's first id.
    first_ids: dict[str, str] = field(default_factory=dict)
    numbered: int = 0
    # Orders that wait for prices: each with its type, its id and further FIX values.
    unchecked: list[tuple[Working, str, str, dict[str, str]]] = field(default_factory=list)
    # By first id: the orders of clients under terms, as `Unconfirmed` keeps them.
    unconfirmed: dict[str, Working] = field(default_factory=dict)


def is_members_own(name: str) -> bool:
    """Tells an id that the member has numbered from one that a scenario gave."""
    return name[3:6] == "ORD"


@dataclass
class OrderEntry:
    """Checks each order against its account's margin, sends it, and follows its fills."""

    _state: OrderEntryState
    _market: Market
    _clock: Clock
    _outbox: Outbox
    _member: MemberSetup
    _books: MemberBooks
    _messaging: MemberMessaging
    _marks: Marks
    _use: Use

    def __post_init__(self) -> None:
        # By account: the names of its working orders, and of some that have since ended.
        self._names: dict[str, list[str]] = {}
        for name, order in self._state.working.items():
            self._names.setdefault(order.account, []).append(name)
        self.unconfirmed = Unconfirmed(self._state.unconfirmed, self._state.working)
        # Is called with the account of each priced order that has ended.
        self.on_end: Callable[[str], None] = lambda _: None
        self._check = OrderCheck(self._market, self._clock, self._books, self._marks, self._use)
        self.handlers: Handlers = {
            "order": self._take_order,
            "last_prices": self._take_prices,
            TRADE: self._take_confirmation,
            "amend_order": lambda e: self.amend(
                self._named(e), hundredths(e.price) if e.price else None, e.quantity
            ),
            "cancel_order": lambda event: self.cancel(self._named(event)),
        }

    def _named(self, event: events.AmendOrder | events.CancelOrder) -> str:
        if self._find(event.id).account != event.account:
            raise Refusal(Reason.UNKNOWN_ORDER, f"{event.id} is not an order of {event.account}")
        return event.id

    def _take_order(self, event: events.Order) -> None:
        """Queues an order, and asks for the market's last prices, which its margin check needs."""
        price = hundredths(event.price) if event.price else None
        order = Working(event.account, event.contract, event.side == "buy", event.quantity, price)
        extra = {"account": event.trading_account, "counterparty": event.counterparty}
        self._state.unchecked.append(
            (order, event.type or "LO", event.id, {k: v for k, v in extra.items() if v})
        )
        self._messaging.write(PriceRequest(), EXCHANGE)

    def _take_prices(self, last: LastPrices) -> None:
        for code in self._books.marks:
            if code in last.prices:
                self._marks.note_price(code, hundredths(last.prices[code]))
        while self._state.unchecked:
            order, order_type, name, extra = self._state.unchecked.pop(0)
            try:
                self.place(order, order_type, name, extra)
            except Refusal as refusal:
                self._outbox.refuse(self._member.bic, name or "order", refusal, order.account)

    def place(
        self,
        order: Working,
        order_type: str,
        name: str = "",
        extra: dict[str, str] | None = None,
        check_margin: bool = True,
    ) -> str:
        """Sends an order; returns its id."""
        if name in self._state.working:
            raise Refusal(Reason.DUPLICATE_ORDER, name)
        if check_margin:
            self._check_margin(order, "")
        name = name or self._new_id()
        self._state.working[name] = order
        self._names.setdefault(order.account, []).append(name)
        values = {"id": name, "account": order.account, **(extra or {})}
        values["order_type"], values["time_in_force"] = layouts.ORDER_TYPES[order_type]
        self._send(layouts.NEW_ORDER, order, values)
        if self._use.applies_to(order.account):
            self.unconfirmed.follow(name, order)
        return name

    def amend(self, name: str, price: int | None, quantity: int) -> None:
        order = self._find(name)
        amended = replace(order, price=price or order.price, quantity=quantity or order.quantity)
        is_dearer = (amended.price or 0) > (order.price or 0)
        if amended.quantity > order.quantity or (
            is_dearer and self._use.has_safe_level(order.account)
        ):
            self._check_margin(amended, name)
        self._change(layouts.AMEND, name, amended)

    def cancel(self, name: str) -> None:
        self._change(layouts.CANCEL, name, self._find(name))

    def _find(self, name: str) -> Working:
        if name not in self._state.working:
            raise Refusal(Reason.UNKNOWN_ORDER, name)
        return self._state.working[name]

    def _change(self, layout: layouts.Layout, name: str, order: Working) -> None:
        new_id = self._new_id()
        self._state.first_ids[new_id] = name
        self._send(layout, order, {"id": new_id, "original_id": name})

    def _new_id(self) -> str:
        self._state.numbered += 1
        return f"{self._member.id}ORD{self._state.numbered:09d}"

    def _send(self, layout: layouts.Layout, order: Working, values: Values) -> None:
        values["contract"], values["quantity"] = (
            self._market.wire_code(order.contract),
            order.quantity,
        )
        values["side"] = layouts.BUY if order.buy else layouts.SELL
        values["time"] = write_time(self._clock.now)
        if order.price is not None:
            values["price"] = price_text(order.price)
        self._messaging.fix.send(EXCHANGE, layout, values["id"], values)

    def take_report(self, report: Values) -> None:
        name = self._state.first_ids.get(report["id"]) or report["id"]
        if report["event"] == "8":
            # The refusal of an id that was used before has the figures of the earlier order.
            report = report | {"open": "0", "filled": "0"}
        if report["open"] == "0":
            if (ended := self._state.working.pop(name, None)) and ended.price:
                self.on_end(ended.account)
        elif order := self._state.working.get(name):
            order.quantity, order.filled = int(report["quantity"]), int(report["filled"])
            order.price = hundredths(report["price"]) if report["price"] else None
        if name in self._state.unconfirmed:
            price = hundredths(report["last_price"]) if report["last_price"] else None
            self.unconfirmed.note_traded(name, int(report["filled"]), price)

    def _take_confirmation(self, trade: Values) -> None:
        for name in (trade["buy_order"], trade["sell_order"]) if self._state.unconfirmed else ():
            self.unconfirmed.note_confirmed(
                self._state.first_ids.get(name) or name, int(trade["units"])
            )

    @property
    def is_too_late(self) -> bool:
        """Tells whether a member with terms must send no more orders of its own accord today.

        The exchange still takes one in the second of its close, and it would then rest overnight.
        """
        closes = self._market.timetable.market_closes
        return bool(self._member.terms) and self._clock.time_of_day >= closes

    def working_for(self, account: str) -> list[str]:
        """Returns the ids of an account's orders that may still trade."""
        working, names = self._state.working, self._names.get(account, [])
        if names:
            live = (n for n in dict.fromkeys(names) if n in working)
            names[:] = [n for n in live if working[n].account == account]
        return list(names)

    @property
    def working(self) -> Mapping[str, Working]:
        return self._state.working

    def oldest_seeded(self, contract: str) -> str:
        """Returns the id of the oldest working order that the member itself numbered, if any."""
        working = self._state.working.items()
        return next((n for n, o in working if o.contract == contract and is_members_own(n)), "")

    def open_day(self) -> None:
        """Forgets yesterday's orders. A trade that the exchange reported stays expected."""
        self._state.working.clear()
        self.unconfirmed.forget_finished()
        ids = self._state.first_ids.items()
        self._state.first_ids = {new: first for new, first in ids if first in self.unconfirmed}
        self._names.clear()

    def _check_margin(self, order: Working, replaces: str) -> None:
        names = self.working_for(order.account)
        others = [self._state.working[name] for name in names if name != replaces] if names else []
        if self._state.unconfirmed:
            others += self.unconfirmed.of(order.account)
        self._check.check(order, others)
