"""Bond delivery on E+3: buyers' cash, cash against bonds, compensation (App. 9 C.II.5, C.III)."""

from dataclasses import dataclass, field

from vnclear_api.v1.documents_pb2 import CustodyAdvice, ShortfallReport
from vnclear_services.clearing_house.bank_link import BankLink
from vnclear_services.clearing_house.custody import Custody, move
from vnclear_services.clearing_house.default import Defaults
from vnclear_services.clearing_house.delivery_book import (
    Delivery,
    compensation,
    give_notice,
    net_cash,
)
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.clearing_house.monitoring import Monitoring
from vnclear_services.market.money import add, divide_up
from vnclear_services.market.parties import HOUSE_SETTLEMENT, OUTSIDE, member_of
from vnclear_services.wire.mt import layouts


@dataclass
class Debt:
    contract: str
    debtor: str
    creditor: str
    amount: int


@dataclass
class DeliverySettlementState:
    # By member: its cash for delivery at the cut-off, with all that was raised for it since.
    funded: dict[str, int] = field(default_factory=dict)
    # By member: the part of that which the waterfall gave.
    drawn: dict[str, int] = field(default_factory=dict)
    # By member: money marked as compensation that waits in its settlement account.
    brought: dict[str, int] = field(default_factory=dict)
    debts: list[Debt] = field(default_factory=list)


class DeliverySettlement:
    def __init__(
        self,
        desk: Desk,
        state: DeliverySettlementState,
        running: dict[str, Delivery],
        custody: Custody,
        bank: BankLink,
        defaults: Defaults,
        monitoring: Monitoring,
    ) -> None:
        self._desk = desk
        self._post = desk.post
        self._state = state
        self._running = running
        self._custody = custody
        self._bank = bank
        self._defaults = defaults
        self._monitoring = monitoring

    def _due(self) -> list[Delivery]:
        listing = self._desk.market.listing
        return [
            delivery
            for code, delivery in self._running.items()
            if listing.contract(code).settlement_day <= self._post.today
        ]

    def take_report(self, report: ShortfallReport) -> None:
        due = [delivery for delivery in self._due() if not delivery.released]
        if not due:
            self._bank.release("DELI")
            return
        self._state.funded = {m: -n for m, n in net_cash(due).items() if n < 0}
        for line in report.lines:
            self._state.funded[self._desk.market.member_ids[line.bic]] = line.balance
        for delivery in due:
            delivery.reported = True
        self._raise_cash(due)
        if self._post.time_of_day >= self._desk.times.delivery_payments:
            self.release()

    def _shortfalls(self, due: list[Delivery]) -> dict[str, int]:
        short = {m: -net - self._state.funded.get(m, 0) for m, net in sorted(net_cash(due).items())}
        return {member: amount for member, amount in short.items() if amount > 0}

    def _raise_cash(self, due: list[Delivery]) -> None:
        """Calls guarantees, then the waterfall. Assumed: what that cannot fund switches to cash."""
        state = self._state
        for delivery in due:
            for member, amount in self._shortfalls(due).items():
                if called := min(amount, delivery.guarantees.get(member, 0)):
                    add(delivery.guarantees, member, -called)
                    add(state.funded, member, called)
                    target = self._bank.settlement_account(member)
                    self._bank.write_letter(OUTSIDE, target, called, "GUARANTEE")
        while True:
            payable: dict[str, int] = {}
            for lot in (lot for delivery in due for lot in delivery.lots if not lot.failing):
                add(payable, lot.buyer, lot.contracts * lot.invoice)
            draws = self._defaults.plan(self._shortfalls(due), payable)
            if not (uncovered := [draw for draw in draws if draw.layer == "uncovered"]):
                break
            self._drop_purchase(due, uncovered[0].defaulter, uncovered[0].amount)
        self._defaults.apply(draws, "delivery")
        for draw in draws:
            add(state.funded, draw.defaulter, draw.amount)
            add(state.drawn, draw.defaulter, draw.amount)

    def _drop_purchase(self, due: list[Delivery], member: str, uncovered: int) -> None:
        """Fails a member's purchases from other members: its named clients' first."""
        named = [account.id for account in self._defaults.named(member)]
        lots = [
            (delivery, lot)
            for delivery in due
            for lot in delivery.lots
            if not lot.failing and member_of(lot.buyer) == member != member_of(lot.seller)
        ]
        delivery, lot = max(lots, key=lambda found: (found[1].buyer in named, found[1].buyer))
        delivery.fail_some(lot, min(lot.contracts, divide_up(uncovered, lot.invoice)), "buyer")

    def release(self) -> None:
        """Fails what was not lodged, and lets the bank pay for the rest."""
        due = [delivery for delivery in self._due() if not delivery.released]
        awaits_bank = self._bank.pending("DELI") and not all(d.reported for d in due)
        if not due or awaits_bank:
            return
        for delivery in due:
            self._fail_unlodged(delivery)
        self._raise_cash(due)
        net = net_cash(due)
        for member, drawn in self._state.drawn.items():
            # A seller's failure can leave money from the waterfall unused: it must not be swept.
            if unused := min(drawn, self._state.funded[member] + min(0, net.get(member, 0))):
                source = self._bank.settlement_account(member)
                self._bank.write_letter(source, HOUSE_SETTLEMENT, unused, "REPAY")
        self._state.funded, self._state.drawn = {}, {}
        for delivery in due:
            delivery.released = True
            give_notice(self._desk, delivery)
        if net or self._bank.pending("DELI"):
            self._bank.release("DELI", net)
        self.complete()

    def _fail_unlodged(self, delivery: Delivery) -> None:
        """Lodged bonds go first to the contracts whose buyers have paid."""
        size = self._desk.market.listing.contract(delivery.contract).product.multiplier
        left = {seller: dict(bonds) for seller, bonds in delivery.lodged.items()}
        for lot in sorted((lot for lot in delivery.lots if lot.bond), key=lambda lot: lot.failing):
            bonds = left.setdefault(lot.seller, {})
            covered = min(lot.contracts, bonds.get(lot.bond, 0) // size)
            add(bonds, lot.bond, -covered * size)
            if covered < lot.contracts:
                delivery.fail_some(lot, lot.contracts - covered, "seller")

    def complete(self) -> None:
        """Moves the bonds, once the bank has confirmed every payment for them."""
        released = [delivery for delivery in self._due() if delivery.released]
        if not released or self._bank.pending("DELI"):
            return
        for delivery in released:
            self._hand_over(delivery)
            del self._running[delivery.contract]
            for _, account in sorted(self._desk.books.accounts.items()):
                if account.positions.pop(delivery.contract, None):
                    self._monitoring.check(account)
                    self._monitoring.check_limits(account)
            self._desk.books.marks.pop(delivery.contract, None)
        for member in self._desk.books.members:
            self.collect(member, 0)

    def _hand_over(self, delivery: Delivery) -> None:
        desk, custody, code = self._desk, self._custody, delivery.contract
        contract = desk.market.listing.contract(code)
        for lot in sorted(
            delivery.lots, key=lambda lot: (lot.seller, lot.buyer, lot.failing, lot.bond)
        ):
            if lot.failing:
                amount = compensation(desk, delivery, lot)
                sides = (
                    (lot.buyer, lot.seller) if lot.failing == "buyer" else (lot.seller, lot.buyer)
                )
                if amount and member_of(lot.buyer) != member_of(lot.seller):
                    self._state.debts.append(Debt(code, *sides, amount))
                outcome: tuple[object, ...] = "cash", None, amount, lot.failing
            else:
                units, use = lot.contracts * contract.product.multiplier, ("OWNE", "PHYS")
                move(
                    custody.of(lot.seller).lodged, custody.of(lot.buyer).available, lot.bond, units
                )
                add(delivery.lodged[lot.seller], lot.bond, -units)
                custody.advise(layouts.SECURITIES_DEBIT, lot.seller, lot.bond, units, use, code)
                custody.advise(layouts.SECURITIES_CREDIT, lot.buyer, lot.bond, units, use, code)
                outcome = "delivered", lot.bond, lot.contracts * lot.invoice, None
            parties = lot.seller, lot.buyer, lot.contracts
            self._post.record("deliveries", contract.settlement_day, code, *parties, *outcome)
        for seller, bonds in delivery.lodged.items():
            for bond, units in bonds.items():
                move(custody.of(seller).lodged, custody.of(seller).available, bond, units)
                advice = CustodyAdvice(
                    account=seller, code=bond, units=units, place="available", cause="returned"
                )
                desk.write_to(member_of(seller), advice)

    def collect(self, member: str, brought: int) -> None:
        """Pays on each compensation that the debtor has brought in whole (form 11)."""
        add(self._state.brought, member, brought)
        for debt in [debt for debt in self._state.debts if member_of(debt.debtor) == member]:
            if debt.amount <= self._state.brought.get(member, 0):
                add(self._state.brought, member, -debt.amount)
                self._state.debts.remove(debt)
                source = self._bank.settlement_account(member)
                target = self._bank.settlement_account(member_of(debt.creditor))
                self._bank.write_letter(source, target, debt.amount, "TTDM")

    def settlement_account_debited(self, member: str) -> None:
        """Money that went to a payment or was swept is no longer there for compensation."""
        if member in self._state.brought:
            self._state.brought[member] = min(
                self._state.brought[member], self._bank.funded(member)
            )

    def record_debts(self) -> None:
        for debt in self._state.debts:
            self._post.record("debts", self._post.date, *vars(debt).values())
