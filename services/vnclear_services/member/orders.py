"""A member's orders at the exchange, and its margin check before each (Art. 5.1.a)."""

from dataclasses import dataclass, field, replace

from vnclear_api.v1 import instructions_pb2 as events
from vnclear_api.v1.documents_pb2 import LastPrices, PriceRequest
from vnclear_services.market.money import RATE_SCALE, divide_up, hundredths, price_text
from vnclear_services.market.parties import EXCHANGE
from vnclear_services.market.positions import Position, eligible_collateral, margins
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.member.office import Client, Handlers, Office
from vnclear_services.wire.fix import layouts
from vnclear_services.wire.fix.codec import Values, write_time


@dataclass(slots=True)
class Working:
    """An order that may still trade."""

    account: str
    contract: str
    buy: bool
    quantity: int
    price: int | None = None
    filled: int = 0


@dataclass
class OrdersState:
    # By the order's first id.
    working: dict[str, Working] = field(default_factory=dict)
    # By the id of an amendment or cancellation: its order's first id.
    first_ids: dict[str, str] = field(default_factory=dict)
    numbered: int = 0
    # Orders that wait for prices: each with its type, its id and further FIX values.
    unchecked: list[tuple[Working, str, str, dict[str, str]]] = field(default_factory=list)


class Orders:
    def __init__(self, office: Office, state: OrdersState) -> None:
        self._office = office
        self.state = state
        # By account: the names of its working orders, and of some that have since ended.
        self._names: dict[str, list[str]] = {}
        for name, order in state.working.items():
            self._names.setdefault(order.account, []).append(name)
        self.handlers: Handlers = {
            "order": self._take_order,
            "last_prices": self._take_prices,
            "amend_order": lambda e: self.amend(
                e.id, hundredths(e.price) if e.price else None, e.quantity
            ),
            "cancel_order": lambda event: self.cancel(event.id),
        }

    def _take_order(self, event: events.Order) -> None:
        """The margin check needs the market's last prices, so they are asked for first."""
        price = hundredths(event.price) if event.price else None
        order = Working(event.account, event.contract, event.side == "buy", event.quantity, price)
        extra = {"account": event.trading_account, "counterparty": event.counterparty}
        self.state.unchecked.append(
            (order, event.type or "LO", event.id, {k: v for k, v in extra.items() if v})
        )
        self._office.write(PriceRequest(), EXCHANGE)

    def _take_prices(self, last: LastPrices) -> None:
        office = self._office
        for code, mark in office.books.marks.items():
            if code in last.prices:
                mark.price = hundredths(last.prices[code])
        while self.state.unchecked:
            order, order_type, name, extra = self.state.unchecked.pop(0)
            try:
                self.place(order, order_type, name, extra)
            except Refusal as refusal:
                office.post.refuse(office.bic, name or "order", refusal, order.account)

    def place(
        self,
        order: Working,
        order_type: str,
        name: str = "",
        extra: dict[str, str] | None = None,
        check_margin: bool = True,
    ) -> None:
        if name in self.state.working:
            raise Refusal(Reason.DUPLICATE_ORDER, name)
        if check_margin:
            self._check_margin(order, "")
        name = name or self._new_id()
        self.state.working[name] = order
        self._names.setdefault(order.account, []).append(name)
        values = {"id": name, "account": order.account, **(extra or {})}
        values["order_type"], values["time_in_force"] = layouts.ORDER_TYPES[order_type]
        self._send(layouts.NEW_ORDER, order, values)

    def amend(self, name: str, price: int | None, quantity: int) -> None:
        order = self._find(name)
        amended = replace(order, price=price or order.price, quantity=quantity or order.quantity)
        if amended.quantity > order.quantity:
            self._check_margin(amended, name)
        self._change(layouts.AMEND, name, amended)

    def cancel(self, name: str) -> None:
        self._change(layouts.CANCEL, name, self._find(name))

    def _find(self, name: str) -> Working:
        if name not in self.state.working:
            raise Refusal(Reason.UNKNOWN_ORDER, name)
        return self.state.working[name]

    def _change(self, layout: layouts.Layout, name: str, order: Working) -> None:
        new_id = self._new_id()
        self.state.first_ids[new_id] = name
        self._send(layout, order, {"id": new_id, "original_id": name})

    def _new_id(self) -> str:
        self.state.numbered += 1
        return f"{self._office.id}ORD{self.state.numbered:09d}"

    def _send(self, layout: layouts.Layout, order: Working, values: Values) -> None:
        values["contract"], values["quantity"] = order.contract, order.quantity
        values["side"] = layouts.BUY if order.buy else layouts.SELL
        values["time"] = write_time(self._office.post.now)
        if order.price is not None:
            values["price"] = price_text(order.price)
        self._office.fix.send(EXCHANGE, layout, values["id"], values)

    def take_report(self, report: Values) -> None:
        name = self.state.first_ids.get(report["id"]) or report["id"]
        if report["open"] == "0":
            self.state.working.pop(name, None)
        elif order := self.state.working.get(name):
            order.quantity, order.filled = int(report["quantity"]), int(report["filled"])
            order.price = hundredths(report["price"]) if report["price"] else None

    def open_day(self) -> None:
        self.state.working.clear()
        self.state.first_ids.clear()
        self._names.clear()

    def _check_margin(self, order: Working, replaces: str) -> None:
        """Holds an order back if margin would not cover it and the account's other orders."""
        office = self._office
        client = office.books.clients.get(order.account)
        listed = order.contract in office.market.listing.listed(office.post.today)
        if not client or not listed or not (order.price or order.contract in office.books.marks):
            return
        working, names = self.state.working, self._names.setdefault(order.account, [])
        names[:] = [
            n for n in dict.fromkeys(names) if n in working and working[n].account == order.account
        ]
        others = [working[name] for name in names if name != replaces]
        needed = self._opening_margin(client, [*others, order])
        if needed > self._opening_margin(client, others):
            initial, delivery, profit = margins(client.positions, office.books.marks)
            required, eligible = (
                initial + delivery + max(0, -profit) + needed,
                self._eligible(client),
            )
            if required > eligible:
                detail = f"{order.account} would need {required:,} and has {eligible:,}"
                raise Refusal(Reason.INSUFFICIENT_MARGIN, detail)

    def _opening_margin(self, client: Client, orders: list[Working]) -> int:
        """Returns the extra initial margin if each contract's worse side fills."""
        total, marks = 0, self._office.books.marks
        priced = [order for order in orders if order.price or order.contract in marks]
        for code in sorted({order.contract for order in priced}):
            held, sides = client.positions.get(code, Position()), [0]
            for sign in (1, -1):
                if side := [o for o in priced if o.contract == code and o.buy == (sign > 0)]:
                    price = max(order.price or marks[code].price for order in side)
                    opened, net = sum(o.quantity - o.filled for o in side), held.long - held.short
                    if not client.omnibus:
                        opened = abs(net + sign * opened) - abs(net)
                    mark = self._office.mark(code, price)
                    sides.append(opened * price * mark.unit * mark.rate)
            total += sum(sides) if client.omnibus else max(sides)
        return divide_up(total, RATE_SCALE)

    def _eligible(self, client: Client) -> int:
        values = self._office.books.collateral_values
        securities = int(sum(units * values.get(code, 0) for code, units in client.margin.items()))
        return eligible_collateral(
            client.cash, securities, self._office.market.rules.minimum_cash_share
        )
