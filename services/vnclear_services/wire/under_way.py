"""The clearing house's view of what it has begun and not finished, which no result table holds.

Times are written YYYY-MM-DD HH:MM:SS, and prices as decimal text.
"""

from dataclasses import dataclass
from typing import Literal

# The name by which an inspection asks for an `UnderWay`.
UNDER_WAY = "under_way"

DutyKind = Literal[
    "prove_funds",
    "list_bonds",
    "confirm_bonds",
    "lodge_bonds",
    "await_invoice",
    "pay",
    "pay_compensation",
    "get_bonds",
    "get_cash",
    "get_compensation",
]


@dataclass
class Duty:
    """Something that a party has to do, or is to get, in a bond delivery.

    `party` is an account, or a member for cash that is netted. `total` and `done` count bonds for
    the kinds that end in `_bonds`, contracts for `await_invoice`, and otherwise dong.
    """

    contract: str
    party: str
    kind: DutyKind
    by: str
    total: int
    done: int = 0
    bond: str = ""
    # Its deadline found it undone, whatever has come since.
    missed: bool = False


@dataclass
class OpenDelivery:
    """A bond future between its last trading day E and E+3."""

    contract: str
    # E, E+1, E+2 and E+3.
    days: list[str]


@dataclass
class FailedMember:
    """A member that is in default, bankrupt or suspended."""

    since: str | None
    # What it must repay for its default to end.
    owed: int
    # Bankrupt or suspended, which no repayment ends.
    struck_off: bool
    porting_deadline: str | None


@dataclass
class AuctionLot:
    """What is on offer in one contract."""

    contract: str
    side: str
    quantity: int
    last_price: str


@dataclass
class SealedBid:
    """A bid that stands in an open auction."""

    account: str
    contract: str
    quantity: int
    price: str


@dataclass
class OpenAuction:
    """An auction of a failed member's book that still takes bids."""

    defaulter: str
    closes: str
    lots: list[AuctionLot]
    invited: list[str]
    bids: list[SealedBid]


@dataclass
class UnderWay:
    """Failures by member, open auctions, and unfinished deliveries."""

    failed: dict[str, FailedMember]
    auctions: list[OpenAuction]
    deliveries: list[OpenDelivery]
    duties: list[Duty]
