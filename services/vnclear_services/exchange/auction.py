"""The opening and closing auctions, as pure functions of a book."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import accumulate

from vnclear_services.exchange.book import Book, Order, Side


class _Depth:
    """How much of one side trades at a price."""

    def __init__(self, side: Side, sign: int) -> None:
        limits = [(-sign * order.price, order.open) for order in side if order.price is not None]
        self._sign = sign
        self._ranks = [rank for rank, _ in limits]
        at_any_price = sum(order.open for order in side if order.price is None)
        self._totals = list(accumulate((size for _, size in limits), initial=at_any_price))

    def willing(self, price: int) -> int:
        return self._totals[bisect_right(self._ranks, -self._sign * price)]

    def through_better_limits(self, price: int) -> int:
        """Returns the volume that fills every limit order priced better than `price`."""
        better = bisect_left(self._ranks, -self._sign * price)
        return self._totals[better] if better else 0


def auction_price(book: Book, anchor: int | None, tick: int, band: tuple[int, int]) -> int | None:
    """Returns the price, or None if nothing trades.

    It has the most volume, fills every better-priced order, and is then the nearest to the anchor
    (the last trade or the reference; assumed: the higher on a tie). One side always fills whole.
    """
    demand, supply = _Depth(book.buys, 1), _Depth(book.sells, -1)
    limits = {order.price for order in (*book.buys, *book.sells) if order.price is not None}
    nearest = [] if anchor is None else [(anchor + tick // 2) // tick * tick]
    if limits:
        candidates = [*nearest, *(limit + step for limit in limits for step in (-tick, 0, tick))]
    else:
        excess = demand.willing(0) - supply.willing(0)
        candidates = [price + tick * ((excess > 0) - (excess < 0)) for price in nearest]
    target = max(limits, default=0) if anchor is None else anchor

    def merit(price: int) -> tuple[int, bool, int, int]:
        volume = min(demand.willing(price), supply.willing(price))
        better = max(demand.through_better_limits(price), supply.through_better_limits(price))
        return volume, better <= volume, -abs(price - target), price

    best = max((merit(min(max(price, band[0]), band[1])) for price in candidates), default=None)
    return best[3] if best and best[0] else None


def auction_fills(book: Book, price: int) -> Iterator[tuple[Order, Order, int]]:
    """Yields (buy, sell, quantity) in priority. The caller books each fill before the next."""
    buys, sells = ([o for o in side if o.accepts(price)][::-1] for side in (book.buys, book.sells))
    while buys and sells:
        yield buys[-1], sells[-1], min(buys[-1].open, sells[-1].open)
        for queue in (buys, sells):
            if not queue[-1].open:
                queue.pop()
