"""Who gets what in an auction, as pure functions. The rules are assumed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vnclear_services.market.money import add, pro_rata


@dataclass
class Bid:
    """An offer by a member's own account to take over contracts."""

    account: str
    contract: str
    # Whether they are longs.
    long: bool
    quantity: int
    price: int
    # Whether it is cut to what the account can margin, in place of being refused.
    may_be_cut: bool = False


class Handover(NamedTuple):
    """Contracts that one account gives to another, at a price."""

    account: str
    taker: str
    quantity: int
    price: int


def cross(held: Mapping[str, int], price: int) -> tuple[list[Handover], dict[str, int]]:
    """Crosses a book's longs with its shorts, given each account's net position.

    The larger side takes part pro rata. Returns the longs handed to the shorts, and by account the
    contracts that remain, which are all on one side.
    """
    longs = {account: net for account, net in held.items() if net > 0}
    shorts = {account: -net for account, net in held.items() if net < 0}
    crossed: list[Handover] = []
    for taker, quantity in pro_rata(min(sum(longs.values()), sum(shorts.values())), shorts).items():
        crossed += _share(longs, taker, quantity, price)
        add(shorts, taker, -quantity)
    return crossed, longs | shorts


def sell(held: Mapping[str, int], bids: Sequence[Bid]) -> list[Handover]:
    """Fills one lot's bids from the best price, each at its own price.

    Equal bids share pro rata, and so do the accounts that hold the lot.
    """
    left, sold = dict(held), list[Handover]()
    for price in sorted({bid.price for bid in bids}, reverse=any(bid.long for bid in bids)):
        wanted: dict[str, int] = {}
        for bid in bids:
            if bid.price == price:
                add(wanted, bid.account, bid.quantity)
        on_offer = min(sum(left.values()), sum(wanted.values()))
        for taker, quantity in pro_rata(on_offer, wanted).items():
            sold += _share(left, taker, quantity, price)
    return sold


def _share(left: dict[str, int], taker: str, quantity: int, price: int) -> Iterator[Handover]:
    """Takes contracts from the accounts in `left`, in proportion to what each still has."""
    for account, share in pro_rata(quantity, left).items():
        if share:
            add(left, account, -share)
            yield Handover(account, taker, share, price)
