"""One contract's order book: price first, then time."""

import re
from bisect import insort
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter

_FITS_AN_MT518 = re.compile("[0-9A-Za-z_-]{1,16}")


@dataclass(slots=True, eq=False)
class Order:
    number: int
    member: str
    id: str
    account: str
    contract: str
    buy: bool
    type: str
    quantity: int
    # None takes any price.
    price: int | None = None
    counterparty: str = ""
    filled: int = 0
    filled_value: int = 0
    # An order at any price, of which the rest of the market takes what the book does not.
    is_backed: bool = False
    # The OrdStatus (39) of an order that was cancelled, expired or rejected.
    ended_as: str = ""
    # When its state last changed, or 0 if a release that kept no such time saved it.
    changed: int = 0

    @property
    def open(self) -> int:
        return self.quantity - self.filled

    @property
    def has_ended(self) -> bool:
        return self.filled == self.quantity or self.ended_as != ""

    @property
    def status(self) -> str:
        """Returns its OrdStatus (39): 0 new, 1 partly filled, 2 filled, or else how it ended."""
        return self.ended_as or (
            "0" if not self.filled else "1" if self.filled < self.quantity else "2"
        )

    @property
    def reference(self) -> str:
        """Names the order in a match: by its member's id, or failing that by the exchange's."""
        return self.id if _FITS_AN_MT518.fullmatch(self.id) else f"OID/{self.number}"

    def accepts(self, price: int) -> bool:
        return self.price is None or (price <= self.price if self.buy else price >= self.price)


class Side:
    """The resting orders of buyers or of sellers."""

    def __init__(self, buy: bool) -> None:
        self._sign = 1 if buy else -1
        # Signed prices, best last. An order at any price ranks above them all.
        self._ranks: list[float] = []
        self._queues: dict[float, dict[int, Order]] = {}

    def _rank(self, order: Order) -> float:
        return float("inf") if order.price is None else self._sign * order.price

    def add(self, order: Order) -> None:
        rank = self._rank(order)
        if rank not in self._queues:
            self._queues[rank] = {}
            insort(self._ranks, rank)
        self._queues[rank][order.number] = order

    def remove(self, order: Order) -> None:
        rank = self._rank(order)
        del self._queues[rank][order.number]
        if not self._queues[rank]:
            del self._queues[rank]
            self._ranks.remove(rank)

    def __iter__(self) -> Iterator[Order]:
        """Yields the orders, best first."""
        for rank in reversed(self._ranks):
            yield from self._queues[rank].values()

    def levels(self) -> list[tuple[int, int, int]]:
        """Returns price, open quantity and number of orders at each limit price, best first."""
        priced = (order for order in self if order.price is not None)
        queues = ((price, list(queue)) for price, queue in groupby(priced, attrgetter("price")))
        return [(price, sum(o.open for o in queue), len(queue)) for price, queue in queues]


class Book:
    def __init__(self) -> None:
        self.buys = Side(buy=True)
        self.sells = Side(buy=False)

    def side(self, buy: bool) -> Side:
        return self.buys if buy else self.sells

    def matches(self, order: Order) -> list[tuple[Order, int, int]]:
        """Returns (resting order, quantity, price) for each fill that an order would get."""
        fills, wanted = [], order.open
        for resting in self.side(not order.buy):
            if not wanted or resting.price is None or not order.accepts(resting.price):
                break
            quantity = min(wanted, resting.open)
            fills.append((resting, quantity, resting.price))
            wanted -= quantity
        return [] if order.type == "MOK" and wanted else fills
