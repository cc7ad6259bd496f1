"""A member's check of margin before each order (Art. 5.1.a), or of its own `safe` level."""

from dataclasses import dataclass, replace

from vnclear_services.institution.clock import Clock
from vnclear_services.market.margin.positions import eligible_collateral, value_positions
from vnclear_services.market.money import RATE_SCALE, divide_up
from vnclear_services.market.products import product_of
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.member.clients.use import Use
from vnclear_services.member.core.marks import Marks
from vnclear_services.member.core.member_books import ClientAccount, MemberBooks


@dataclass(slots=True)
class Working:
    """An order that may still trade."""

    account: str
    contract: str
    buy: bool
    quantity: int
    price: int | None = None
    filled: int = 0


def _buys_first(side: tuple[tuple[str, bool], object]) -> tuple[str, bool]:
    return side[0][0], not side[0][1]


@dataclass
class OrderCheck:
    """Holds an order back if its account could not bear it, with its other orders."""

    _market: Market
    _clock: Clock
    _books: MemberBooks
    _marks: Marks
    _use: Use

    def check(self, order: Working, others: list[Working]) -> None:
        client = self._books.clients.get(order.account)
        listed = order.contract in self._market.listing.listed(self._clock.today)
        is_priced = order.price or order.contract in self._books.marks
        if client and listed and self._use.has_safe_level(order.account):
            if not is_priced:
                raise Refusal(Reason.WRONG_PRICE, f"{order.contract} has none by which to value it")
            self._check_safe(client, order, others)
        elif client and listed and is_priced:
            self._check_margin(client, order, others)

    def _check_margin(self, client: ClientAccount, order: Working, others: list[Working]) -> None:
        needed = self._opening_margin(client, [*others, order])
        if needed > (self._opening_margin(client, others) if others else 0):
            initial, delivery, profit = value_positions(client.positions, self._books.marks)
            required = initial + delivery + max(0, -profit) + needed
            securities = self._books.value_as_margin(client.margin)
            share = self._market.rules.minimum_cash_share
            if required > (eligible := eligible_collateral(client.cash, securities, share)):
                detail = f"{order.account} would need {required:,} and has {eligible:,}"
                raise Refusal(Reason.INSUFFICIENT_MARGIN, detail)

    def _check_safe(self, client: ClientAccount, order: Working, others: list[Working]) -> None:
        """Refuses an order that opens a position, and would leave use above `safe`."""
        orders = [replace(each, price=self._highest_price(each)) for each in (*others, order)]
        held, side = client.positions.get(order.contract), (order.contract, order.buy)
        closable = 0 if client.omnibus or not held else held.short if order.buy else held.long
        if sum(o.quantity - o.filled for o in orders if (o.contract, o.buy) == side) > closable:
            extra = self._extra_margin(client, orders)
            own = extra.pop(order.contract)
            more = own + sum(max(0, margin) for margin in extra.values())
            self._use.check_safe(order.account, more_need=divide_up(more, RATE_SCALE))

    def _highest_price(self, order: Working) -> int | None:
        """Returns the price at which an order is valued.

        Assumed: a market order takes the ceiling, and a sale fetches at least the last price.
        """
        code, books = order.contract, self._books
        if order.price:
            last = 0 if order.buy or code not in books.marks else books.marks[code].price
            return max(order.price, last)
        reference = books.references.get(code)
        return self._market.products[product_of(code)].band(reference)[1] if reference else None

    def _opening_margin(self, client: ClientAccount, orders: list[Working]) -> int:
        total = 0
        for margin in self._extra_margin(client, orders).values():
            if margin > 0:
                total += margin
        return divide_up(total, RATE_SCALE)

    def _extra_margin(self, client: ClientAccount, orders: list[Working]) -> dict[str, int]:
        """Returns by contract the scaled change in initial margin if its worse side fills."""
        marks = self._books.marks
        # By contract and side: the highest price, and the contracts still to fill.
        sides: dict[tuple[str, bool], tuple[int, int]] = {}
        for order in orders:
            if order.price or order.contract in marks:
                price, left = sides.get(side := (order.contract, order.buy), (0, 0))
                price = max(price, order.price or marks[order.contract].price)
                sides[side] = price, left + order.quantity - order.filled
        extra: dict[str, int] = {}
        in_order = sorted(sides.items(), key=_buys_first) if len(sides) > 1 else sides.items()
        for (code, buy), (price, opened) in in_order:
            mark, closed = self._marks.mark(code, price), 0
            if not client.omnibus and (held := client.positions.get(code)):
                closed = min(opened, held.short if buy else held.long)
            # Under terms, what an order closes frees the margin that the last price holds.
            freed = mark.price if self._use.has_safe_level(orders[0].account) else price
            margin = ((opened - closed) * price - closed * freed) * mark.unit * mark.rate
            other = extra.get(code)
            extra[code] = (
                margin
                if other is None
                else other + margin
                if client.omnibus
                else max(other, margin)
            )
        return extra
