"""The life of an order: entry, matching, amending, cancelling, the auctions and the close."""

from collections import defaultdict

from vnclear_api.v1.documents_pb2 import TradingEnquiry, TradingStatus
from vnclear_services.exchange.auction import auction_fills, auction_price, queue
from vnclear_services.exchange.book import Book, Order
from vnclear_services.exchange.conditions import Conditions, Others
from vnclear_services.exchange.register import OrdersState, Register
from vnclear_services.exchange.reports import CANCELLED, EXPIRED, NEW, REPLACED, TRADE, Reports
from vnclear_services.exchange.trading_rules import TradingRules
from vnclear_services.market.money import hundredths, price_text
from vnclear_services.market.parties import EXCHANGE, REST_ACCOUNT, member_of
from vnclear_services.market.products import Product
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.sessions import Session
from vnclear_services.wire.fix import layouts
from vnclear_services.wire.fix.codec import Values
from vnclear_services.wire.fix.fields import named
from vnclear_services.wire.fix.market_data import BookView

_TYPES = {tags: name for name, tags in layouts.ORDER_TYPES.items()}


class Orders:
    """Takes members' requests, and keeps the books of resting orders."""

    def __init__(self, trading: TradingRules, state: OrdersState) -> None:
        self._trading = trading
        self._outbox = trading.outbox
        self._clock = trading.clock
        self._state = state
        self._register = Register(state)
        self._reports = Reports(trading, state)
        self._conditions = Conditions(trading.market, trading.outbox)
        self._books: dict[str, Book] = defaultdict(Book)
        self._by_account: dict[str, dict[int, Order]] = defaultdict(dict)
        for order in list(state.resting.values()):
            self._rest(order)

    def take(self, member: str, layout: layouts.Layout, values: Values, others: Others) -> None:
        """Acts on a new order, an amendment or a cancellation. Its layout lacks the `others`."""
        self.open_market()
        self._register.forget_before(self._clock.today)
        name = values["id"]
        if (97, "Y") in others and self._register.has_answered(member, name):
            self._outbox.note(EXCHANGE, f"{name} came again with PossResend (97), and is ignored")
        elif layout is layouts.NEW_ORDER:
            self._enter(member, values, self._conditions.readable(name, others))
        else:
            self._change(member, layout, values, self._conditions.readable(name, others))

    def _enter(self, member: str, values: Values, others: Others) -> None:
        self._state.orders += 1
        # Keywords would take twice as long.
        order = Order(
            self._state.orders,
            member,
            values["id"],
            values["account"],
            values["contract"],
            values["side"] == layouts.BUY,
            _TYPES.get((values["order_type"], values["time_in_force"] or "0"), ""),
            int(values["quantity"]),
            hundredths(values["price"]) if values["price"] else None,
            values["counterparty"] or "",
        )
        if order.price is None and order.counterparty == self._trading.market.rest:
            order.counterparty, order.is_backed = "", True
        try:
            phase = self._check_entry(order, others)
        except Refusal as refusal:
            self._outbox.refuse(EXCHANGE, order.id, refusal, order.account)
            is_duplicate = refusal.reason is Reason.DUPLICATE_ORDER
            namesake = self._register.find(member, order.id) if is_duplicate else None
            self._register.note_refused(member, order.id)
            self._reports.refuse_order(order, refusal, namesake)
            return
        self._register.name(order, order.id)
        self._report(order, NEW)
        if order.counterparty:
            self._negotiate(order)
        elif phase is Session.CONTINUOUS:
            self._match(order)
        else:
            self._rest(order)

    def _check_entry(self, order: Order, others: Others) -> Session:
        trading = self._trading
        if self._register.is_taken(order.member, order.id):
            raise Refusal(Reason.DUPLICATE_ORDER)
        account = trading.state.accounts.get(order.account)
        owner = member_of(account.margin_account if account else order.account)
        if trading.market.bics.get(owner) != order.member:
            raise Refusal(Reason.NOT_YOUR_ACCOUNT, order.account)
        if account is None:
            raise Refusal(Reason.UNKNOWN_ACCOUNT, order.account)
        try:
            product = self._product(order)
        except KeyError:
            raise Refusal(Reason.CONTRACT_NOT_LISTED, order.contract) from None
        phase = trading.check_terms(order.contract, product, order.price, order.quantity)
        if order.type not in trading.order_types(product, order.counterparty):
            raise Refusal(Reason.WRONG_ORDER_TYPE)
        if (order.price is None) == (order.type == "LO"):
            raise Refusal(Reason.WRONG_PRICE)
        if others:
            self._conditions.check_instrument(order, others)
            self._conditions.check_terms(order, others)
        self._check_account(order, order.quantity)
        return phase

    def _check_account(self, order: Order, extra: int) -> None:
        # The account's other orders matter only to one that is suspended.
        if self._trading.state.suspended:
            extra += sum(
                other.open
                for other in self._by_account[order.account].values()
                if other.contract == order.contract and other.buy == order.buy
            )
        self._trading.check_account(order.account, order.contract, order.buy, extra)

    def _product(self, order: Order) -> Product:
        return self._trading.market.listing.listed(self._clock.today)[order.contract].product

    def _negotiate(self, order: Order) -> None:
        """Holds one half of a negotiated trade until the other half comes."""
        if order.counterparty == self._trading.market.rest and order.price is not None:
            self._fill_from_rest(order, order.price, Session.NEGOTIATED)
            return
        wanted = (order.account, order.contract, not order.buy, order.price, order.quantity)
        for other in self._by_account[order.counterparty].values():
            terms = (other.counterparty, other.contract, other.buy, other.price, other.quantity)
            if terms == wanted and other.price is not None:
                self._fill(order, other, order.quantity, other.price, Session.NEGOTIATED)
                return
        self._rest(order)

    def _match(self, order: Order) -> None:
        fills = self._books[order.contract].matches(order)
        for resting, quantity, price in fills:
            self._fill(order, resting, quantity, price, Session.CONTINUOUS)
        self._back(order, Session.CONTINUOUS)
        if not order.open:
            return
        if order.type == "MTL" and fills:
            product = self._product(order)
            lowest, highest = self._trading.band(order.contract, product)
            beyond = fills[-1][2] + (product.tick if order.buy else -product.tick)
            order.type, order.price = "LO", min(max(beyond, lowest), highest)
        if order.type == "LO":
            self._rest(order)
        else:
            self._report(order, CANCELLED, {"reason": "nothing more to match"})

    def _fill(self, one: Order, other: Order, quantity: int, price: int, phase: Session) -> None:
        self._execute(one, quantity, price)
        self._execute(other, quantity, price)
        buy, sell = (one, other) if one.buy else (other, one)
        sides = buy.account, sell.account, buy.reference, sell.reference
        self._trading.report_match(buy.contract, price, quantity, phase, *sides)

    def _execute(self, order: Order, quantity: int, price: int) -> None:
        order.filled += quantity
        order.filled_value += quantity * price
        if not order.open and order.number in self._state.resting:
            self._remove(order)
        self._report(order, TRADE, {"last_quantity": quantity, "last_price": price_text(price)})

    def _back(self, order: Order, phase: Session) -> None:
        """Has the rest of the market take what is left of a backed order, at the last price."""
        if order.is_backed and order.open and (price := self._trading.last_price(order.contract)):
            self._fill_from_rest(order, price, phase)

    def _fill_from_rest(self, order: Order, price: int, phase: Session) -> None:
        quantity, ours, rest = (
            order.open,
            (order.account, order.reference),
            (REST_ACCOUNT, "NONREF"),
        )
        self._execute(order, quantity, price)
        (buyer, buy_order), (seller, sell_order) = (ours, rest) if order.buy else (rest, ours)
        sides = buyer, seller, buy_order, sell_order
        self._trading.report_match(order.contract, price, quantity, phase, *sides)

    def _rest(self, order: Order) -> None:
        self._state.resting[order.number] = self._by_account[order.account][order.number] = order
        if not order.counterparty:
            self._books[order.contract].side(order.buy).add(order)

    def _remove(self, order: Order) -> None:
        del self._state.resting[order.number], self._by_account[order.account][order.number]
        if not order.counterparty:
            self._books[order.contract].side(order.buy).remove(order)

    def _change(self, member: str, layout: layouts.Layout, values: Values, others: Others) -> None:
        """Amends or cancels an order."""
        order = self._register.find(member, values["original_id"])
        is_amendment = layout is layouts.AMEND
        try:
            if order is None or order.has_ended:
                raise Refusal(Reason.UNKNOWN_ORDER, values["original_id"])
            self._check_change(order, values, others)
            if is_amendment:
                self._conditions.check_terms(order, others)
                self._amend(order, values)
            else:
                self._register.name(order, values["id"])
                self._remove(order)
                self._report(order, CANCELLED, {"original_id": values["original_id"]})
        except Refusal as refusal:
            account = order.account if order and not order.has_ended else ""
            self._outbox.refuse(EXCHANGE, values["id"], refusal, account)
            self._register.note_refused(member, values["id"], order)
            self._reports.refuse_change(member, values, is_amendment, order, refusal)

    def _check_change(self, order: Order, values: Values, others: Others) -> None:
        if self._register.is_taken(order.member, values["id"]):
            raise Refusal(Reason.DUPLICATE_ORDER)
        # A simulated member sends its changes without waiting, so it keeps to an order's first id.
        if values["original_id"] != order.id and order.member in self._trading.external:
            must = f"must be {order.id}, the order's last accepted ClOrdID"
            raise Refusal(Reason.WRONG_TERMS, f"{named(41)} {must}")
        if (values["contract"], values["side"] == layouts.BUY) != (order.contract, order.buy):
            symbol = self._trading.market.wire_code(order.contract)
            terms = f"the order {'buys' if order.buy else 'sells'} {symbol}"
            raise Refusal(
                Reason.WRONG_TERMS, f"{terms}; its Side (54) and Symbol (55) cannot change"
            )
        self._conditions.check_target(order, others)
        phase = self._trading.session(self._product(order))
        if phase is Session.CLOSED:
            raise Refusal(Reason.MARKET_CLOSED)
        if phase is not Session.CONTINUOUS and not order.counterparty:
            raise Refusal(Reason.AUCTION_IN_PROGRESS)

    def _amend(self, order: Order, values: Values) -> None:
        price = hundredths(values["price"]) if values["price"] else order.price
        quantity = int(values["quantity"])
        if order.counterparty:
            raise Refusal(Reason.WRONG_ORDER_TYPE, "cancel a negotiated order and enter it again")
        changes_both = price != order.price and quantity != order.quantity
        if changes_both and not self._trading.market.rules.amend_price_and_quantity:
            raise Refusal(Reason.WRONG_TERMS, "amend the price or the quantity, not both")
        if quantity <= order.filled:
            raise Refusal(Reason.WRONG_QUANTITY, f"{order.filled} already filled")
        self._trading.check_terms(order.contract, self._product(order), price, quantity)
        self._check_account(order, quantity - order.quantity)
        keeps_priority = price == order.price and quantity <= order.quantity
        if not keeps_priority:
            self._remove(order)
        order.price, order.quantity = price, quantity
        self._register.name(order, values["id"])
        self._report(order, REPLACED, {"original_id": values["original_id"]})
        if not keeps_priority:
            self._match(order)

    def cancel_for(self, margin_account: str, reason: Reason) -> None:
        """Withdraws the orders of an account that was suspended or closed."""
        accounts = self._trading.state.accounts
        for order in list(self._state.resting.values()):
            known = accounts.get(order.account)
            if margin_account in (order.account, known and known.margin_account):
                self._remove(order)
                self._report(order, CANCELLED, {"reason": reason.value})

    def open_market(self) -> None:
        """Runs the opening auction, once a day, ahead of any order at the same instant."""
        due = self._clock.time_of_day >= self._trading.market.timetable.morning_session
        if due and self._state.opened < self._clock.today:
            self._state.opened = self._clock.today
            self._uncross(Session.OPENING_AUCTION)
            self._expire([order for order in self._state.resting.values() if order.price is None])

    def close_market(self) -> None:
        self._uncross(Session.CLOSING_AUCTION)
        self._expire(list(self._state.resting.values()))
        self._state.closed = self._clock.today
        self._books.clear()
        self._by_account.clear()

    def _uncross(self, phase: Session) -> None:
        trading = self._trading
        for code in sorted(self._books):
            book, product = self._books[code], trading.market.listing.contract(code).product
            anchor = trading.last_price(code)
            band = trading.band(code, product)
            floor, ceiling = (None, None) if trading.market.rules.auction_orders_first else band
            buys, sells = queue(book.buys, ceiling), queue(book.sells, floor)
            if price := auction_price(buys, sells, anchor, product.tick, band):
                for buy, sell, quantity in auction_fills(buys, sells, price):
                    self._fill(buy, sell, quantity, price, phase)
        for order in list(self._state.resting.values()) if trading.market.rest else ():
            self._back(order, phase)

    def status(self, member: str, enquiry: TradingEnquiry) -> TradingStatus:
        """Tells a member what its accounts could trade at the market now."""
        state, bics = self._trading.state, self._trading.market.bics
        accounts = [name for name in enquiry.accounts if bics.get(member_of(name)) == member]
        books = sorted(self._books.items())
        status = TradingStatus(
            accounts=accounts,
            suspended=[name for name in accounts if name in state.suspended],
            bid=[code for code, book in books if any(book.buys)],
            offered=[code for code, book in books if any(book.sells)],
        )
        for name in status.suspended:
            for code, sides in state.closing.get(name, {}).items():
                for side, quantity in sides.items():
                    word = "buy" if side == layouts.BUY else "sell"
                    status.allowed.add(account=name, contract=code, side=word, quantity=quantity)
        return status

    def view(self, contract: str) -> BookView:
        book, state = self._books.get(contract) or Book(), self._trading.state
        return BookView(
            contract,
            self._trading.market.wire_code(contract),
            book.buys.levels(),
            book.sells.levels(),
            state.references.get(contract, 0),
            state.last_prices.get(contract, 0),
            *state.traded.get(contract, (0, 0)),
        )

    def _expire(self, orders: list[Order]) -> None:
        for order in orders:
            self._remove(order)
            self._report(order, EXPIRED)

    def _report(self, order: Order, event: str, details: Values | None = None) -> None:
        """Records a change in an order's state, and tells its member."""
        order.changed = self._clock.now
        if event in (CANCELLED, EXPIRED):
            order.ended_as = event
        if order.has_ended:
            self._register.note_ended(order)
        self._reports.execution(order, event, details)
