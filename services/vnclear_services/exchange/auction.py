"""The opening and closing auctions, as pure functions of a book."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from heapq import merge
from itertools import accumulate
from operator import attrgetter

from vnclear_services.exchange.book import Order, Side

# One side's orders, in the order in which they fill.
Queue = list[Order]


def queue(side: Side, level_with: int | None) -> Queue:
    """Orders at any price (ATO, ATC) come first, or share by time with limits at `level_with`."""
    orders = list(side)
    at_any_price = [order for order in orders if order.price is None]
    level = [order for order in orders if order.price is not None and order.price == level_with]
    # No order can be amended during an auction, so an earlier number is an earlier place.
    first = merge(at_any_price, level, key=attrgetter("number"))
    return [*first, *(order for order in orders if order.price not in (None, level_with))]


class _Depth:
    """How much of one side trades at a price."""

    def __init__(self, side: Queue, sign: int) -> None:
        limits = [(-sign * order.price, order.open) for order in side if order.price is not None]
        self._sign = sign
        self._ranks = [rank for rank, _ in limits]
        at_any_price = sum(order.open for order in side if order.price is None)
        self._totals = list(accumulate((size for _, size in limits), initial=at_any_price))
        # For each limit order: the volume that fills it and all that stand before it.
        running = zip(side, accumulate(order.open for order in side), strict=True)
        self._to_fill = [volume for order, volume in running if order.price is not None]

    def willing(self, price: int) -> int:
        return self._totals[bisect_right(self._ranks, -self._sign * price)]

    def through_better_limits(self, price: int) -> int:
        """Returns the volume that fills every limit order priced better than `price`."""
        better = bisect_left(self._ranks, -self._sign * price)
        return self._to_fill[better - 1] if better else 0


def auction_price(
    buys: Queue, sells: Queue, anchor: int | None, tick: int, band: tuple[int, int]
) -> int | None:
    """Returns the price, or None if nothing trades.

    It has the most volume, fills every better-priced order, and is then the nearest to the anchor
    (the last trade or the reference; assumed: the higher on a tie). One side always fills whole.
    """
    demand, supply = _Depth(buys, 1), _Depth(sells, -1)
    limits = {order.price for order in (*buys, *sells) if order.price is not None}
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


def auction_fills(buys: Queue, sells: Queue, price: int) -> Iterator[tuple[Order, Order, int]]:
    """Yields (buy, sell, quantity) in priority. The caller books each fill before the next."""
    buys, sells = ([o for o in side if o.accepts(price)][::-1] for side in (buys, sells))
    while buys and sells:
        yield buys[-1], sells[-1], min(buys[-1].open, sells[-1].open)
        for waiting in (buys, sells):
            if not waiting[-1].open:
                waiting.pop()
