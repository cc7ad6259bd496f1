"""The state of one bond future between its last trading day E and E+3."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from enum import StrEnum

from vnclear_services.market.money import add
from vnclear_services.market.parties import member_of


class Failing(StrEnum):
    """The side whose failure switched a contract from delivery to cash."""

    NEITHER = ""
    BUYER = "buyer"
    SELLER = "seller"
    BOTH = "both"


class Cause(StrEnum):
    """Why a side failed, as the `deliveries` table names it."""

    NO_PROOF = "no_proof"
    NOT_PAID = "not_paid"
    NO_LIST = "no_list"
    WRONG_BOND = "wrong_bond"
    TOO_FEW_LISTED = "too_few_listed"
    NOT_CONFIRMED = "not_confirmed"
    NOT_HELD = "not_held"
    NOT_LODGED = "not_lodged"

    @property
    def side(self) -> Failing:
        return Failing.BUYER if self in (Cause.NO_PROOF, Cause.NOT_PAID) else Failing.SELLER


@dataclass
class Lot:
    """Contracts between one seller and one buyer that end in the same way."""

    seller: str
    buyer: str
    contracts: int
    bond: str = ""
    # What the buyer pays for one contract's bonds.
    invoice: int = 0
    failing: Failing = Failing.NEITHER
    notified: bool = False
    causes: list[Cause] = field(default_factory=list)
    # The time of its first failure.
    failed_at: int = 0

    @property
    def payer_and_payee(self) -> tuple[str, str]:
        """The accounts that pay and get the compensation, if the lot has failed."""
        pair = self.buyer, self.seller
        return pair if self.failing == Failing.BUYER else pair[::-1]

    def fail(self, cause: Cause, time: int) -> None:
        side = cause.side
        self.causes = list(dict.fromkeys((*self.causes, cause)))
        self.failed_at = self.failed_at or time
        self.failing = side if self.failing in (Failing.NEITHER, side) else Failing.BOTH


@dataclass
class Delivery:
    """One expired bond future: who has yet to deliver or pay, and the lots so far."""

    contract: str
    # By account: contracts not yet in a lot.
    longs: dict[str, int]
    shorts: dict[str, int]
    # By account: dong proved. By member: how much of that is guaranteed.
    proofs: dict[str, int] = field(default_factory=dict)
    guarantees: dict[str, int] = field(default_factory=dict)
    # By account: contracts on its list of day E.
    listed: dict[str, int] = field(default_factory=dict)
    # The accounts that tried to list a bond which is not deliverable.
    wrong_bonds: dict[str, None] = field(default_factory=dict)
    # By account and bond: units that it stands by, and units that it has lodged.
    promised: dict[str, dict[str, int]] = field(default_factory=dict)
    lodged: dict[str, dict[str, int]] = field(default_factory=dict)
    # The part of `lodged` that came from margin.
    pledged: dict[str, dict[str, int]] = field(default_factory=dict)
    lots: list[Lot] = field(default_factory=list)
    # Whether the bank has reported on the buyers' cash, and whether it was told to pay.
    reported: bool = False
    released: bool = False
    # Whether the contracts without lodged bonds have been failed.
    lodging_closed: bool = False
    # What the waterfall paid toward purchases: by client from its own margin, the rest by member.
    drawn: dict[str, int] = field(default_factory=dict)
    # By member: what was set off, and waits until its compensation is on record.
    set_off: dict[str, int] = field(default_factory=dict)
    # The day of the settlement that pays for it, once it is released.
    paid_with: date | None = None

    def why_unlisted(self, seller: str) -> Cause:
        """Returns why a seller has listed bonds for less than all its contracts."""
        if seller in self.wrong_bonds:
            return Cause.WRONG_BOND
        return Cause.TOO_FEW_LISTED if seller in self.promised else Cause.NO_LIST

    def fail_some(self, lot: Lot, contracts: int, cause: Cause, time: int) -> None:
        """Switches part of a lot to cash."""
        if contracts < lot.contracts:
            lot.contracts -= contracts
            lot = replace(lot, contracts=contracts, notified=False)
            self.lots.append(lot)
        lot.fail(cause, time)


def net_cash(deliveries: list[Delivery]) -> dict[str, int]:
    """Returns what each member receives, or pays, for the bonds that are still to move."""
    net: dict[str, int] = {}
    for account, amount in cash_by_account(deliveries).items():
        add(net, member_of(account), amount)
    return net


def cash_by_account(deliveries: list[Delivery]) -> dict[str, int]:
    """Returns the same for each account."""
    net: dict[str, int] = {}
    for lot in (lot for delivery in deliveries for lot in delivery.lots if not lot.failing):
        add(net, lot.seller, lot.contracts * lot.invoice)
        add(net, lot.buyer, -lot.contracts * lot.invoice)
    return net


def is_party(deliveries: Iterable[Delivery], account: str) -> bool:
    """Tells whether an account has bonds or compensation to give or to get, even if it is flat."""
    return any(account in (lot.buyer, lot.seller) for each in deliveries for lot in each.lots)
