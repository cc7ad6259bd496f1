"""The state of one bond future between its last trading day E and E+3."""

from dataclasses import dataclass, field
from fractions import Fraction

from vnclear_api.v1.documents_pb2 import CompensationNotice
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.market.clock import NEVER
from vnclear_services.market.money import add, round_half_up
from vnclear_services.market.parties import member_of


@dataclass
class Lot:
    """Contracts between one seller and one buyer that end in the same way."""

    seller: str
    buyer: str
    contracts: int
    bond: str = ""
    # What the buyer pays for one contract's bonds.
    invoice: int = 0
    # For contracts switched to cash: "buyer", "seller" or "both".
    failing: str = ""
    notified: bool = False

    def fail(self, side: str) -> None:
        self.failing = side if self.failing in ("", side) else "both"


@dataclass
class Delivery:
    contract: str
    # By account: contracts not yet in a lot.
    longs: dict[str, int]
    shorts: dict[str, int]
    # By account: dong proved. By member: how much of that is guaranteed.
    proofs: dict[str, int] = field(default_factory=dict)
    guarantees: dict[str, int] = field(default_factory=dict)
    # By account: contracts on its list of day E.
    listed: dict[str, int] = field(default_factory=dict)
    # By account and bond: units that it stands by, and units that it has lodged.
    promised: dict[str, dict[str, int]] = field(default_factory=dict)
    lodged: dict[str, dict[str, int]] = field(default_factory=dict)
    lots: list[Lot] = field(default_factory=list)
    # Whether the bank has reported on the buyers' cash, and whether it was told to pay.
    reported: bool = False
    released: bool = False
    # When to look again, if a member has been asked for more cash.
    retry_at: int = NEVER

    def fail_some(self, lot: Lot, contracts: int, side: str) -> None:
        """Switches part of a lot to cash."""
        if contracts < lot.contracts:
            lot.contracts -= contracts
            lot = Lot(lot.seller, lot.buyer, contracts, lot.bond, lot.invoice, lot.failing)
            self.lots.append(lot)
        lot.fail(side)


def net_cash(deliveries: list[Delivery]) -> dict[str, int]:
    """Returns what each member receives, or pays, for the bonds that are still to move."""
    net: dict[str, int] = {}
    for lot in (lot for delivery in deliveries for lot in delivery.lots if not lot.failing):
        add(net, member_of(lot.seller), lot.contracts * lot.invoice)
        add(net, member_of(lot.buyer), -lot.contracts * lot.invoice)
    return net


def compensation(desk: Desk, delivery: Delivery, lot: Lot) -> int:
    """Art. 21.8.3. Assumed: when both sides fail, neither is paid."""
    mark = desk.books.marks[delivery.contract]
    value = mark.price * mark.unit * lot.contracts
    return (
        0
        if lot.failing == "both"
        else round_half_up(value * Fraction(desk.rules.compensation_rate))
    )


def give_notice(desk: Desk, delivery: Delivery) -> None:
    """Sends form 09 for the contracts switched to cash since the last one."""
    day = str(desk.market.listing.contract(delivery.contract).settlement_day)
    notices: dict[str, CompensationNotice] = {}
    for lot in delivery.lots:
        if lot.failing and not lot.notified:
            lot.notified, amount = True, compensation(desk, delivery, lot)
            for side, account in (("buyer", lot.buyer), ("seller", lot.seller)):
                blank = CompensationNotice(contract=delivery.contract, settlement_date=day)
                notices.setdefault(member_of(account), blank).lines.add(
                    account=account,
                    long=lot.contracts * (side == "buyer"),
                    short=lot.contracts * (side == "seller"),
                    pay=amount * (lot.failing == side),
                    receive=amount * (lot.failing != side),
                )
    for member in sorted(notices):
        desk.write_to(member, notices[member])
