"""Which prices are trades, and how far a price may move in a day."""

from collections.abc import Iterable
from decimal import Decimal

from vnclear_api.v1.instructions_pb2 import SharePrice

# In percent, by exchange: on an ordinary day, and on a share's first day there.
DAILY_LIMITS = {"HOSE": (7, 20), "HNX": (10, 30), "UPCOM": (15, 40)}


def is_trade(price: SharePrice) -> bool:
    """Tells whether anything was traded: by the volume, or else the value, where one is given."""
    if price.HasField("volume"):
        return bool(price.volume)
    return bool(price.value) or not price.HasField("value")


def tick(price: Decimal, exchange: str) -> int:
    if exchange != "HOSE" or price >= 50_000:
        return 100
    return 10 if price < 10_000 else 50


def is_within_limits(
    price: Decimal, reference: Decimal, limits: Iterable[Decimal | int], step: int, is_rounded: bool
) -> bool:
    """Tells whether sessions with these limits, in percent, can lead from `reference` to `price`.

    The exchange allows a move of at least one `step`, and rounds an adjusted reference to one.
    """
    floor, ceiling = reference - step * is_rounded, reference + step * is_rounded
    for limit in limits:
        floor -= max(Decimal(step), floor * limit / 100)
        ceiling += max(Decimal(step), ceiling * limit / 100)
    return floor <= price <= ceiling
