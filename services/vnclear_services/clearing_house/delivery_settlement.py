"""Bond delivery on E+3: cash against bonds (App. 9 C.II.5.5)."""

from vnclear_api.v1.documents_pb2 import CustodyAdvice, PaymentDemand, ShortfallReport
from vnclear_services.clearing_house.bank_link import BankLink
from vnclear_services.clearing_house.compensation import Compensation, Debt
from vnclear_services.clearing_house.custody import Custody, move
from vnclear_services.clearing_house.delivery_book import (
    Delivery,
    compensation,
    give_notice,
    net_cash,
)
from vnclear_services.clearing_house.delivery_funding import DeliveryFunding
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.clearing_house.monitoring import Monitoring
from vnclear_services.market.clock import NEVER
from vnclear_services.market.money import add
from vnclear_services.market.parties import member_of
from vnclear_services.wire.mt import layouts


class DeliverySettlement:
    def __init__(
        self,
        desk: Desk,
        running: dict[str, Delivery],
        custody: Custody,
        bank: BankLink,
        funding: DeliveryFunding,
        compensation: Compensation,
        monitoring: Monitoring,
    ) -> None:
        self._desk = desk
        self._post = desk.post
        self._running = running
        self._custody = custody
        self._bank = bank
        self._funding = funding
        self._compensation = compensation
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
        self._funding.take_report(report, due)
        for delivery in due:
            delivery.reported = True
        if self._post.time_of_day >= self._desk.times.delivery_payments:
            self.release()
        else:
            self._funding.secure(due)

    def release(self) -> None:
        """Fails what was not lodged and, once the rest is funded, lets the bank pay for it."""
        due = [delivery for delivery in self._due() if not delivery.released]
        if not due or (self._bank.pending("DELI") and not all(d.reported for d in due)):
            return
        for delivery in due:
            if delivery.retry_at == NEVER:
                self._fail_unlodged(delivery)
        funded = self._funding.secure(due)
        for delivery in due:
            delivery.released = funded
            delivery.retry_at = NEVER if funded else self._post.now + self._desk.rules.time_to_fund
        if not funded:
            return
        self._funding.finish(due)
        for delivery in due:
            give_notice(self._desk, delivery)
        if (net := net_cash(due)) or self._bank.pending("DELI"):
            self._bank.release("DELI", net)
        self.complete()

    def retry_at(self) -> int:
        return min((delivery.retry_at for delivery in self._running.values()), default=NEVER)

    def remind(self) -> None:
        """Cash for a payment order that went astray was swept back, so it is asked for again."""
        listing, today = self._desk.market.listing, self._post.today
        for code in [c for c in self._running if listing.contract(c).settlement_day < today][:1]:
            for member, net in self._bank.pending_net("DELI").items():
                if (missing := -net - self._bank.funded(member)) > 0:
                    self._desk.write_to(
                        member, PaymentDemand(contract=code, amount=missing, narrative="CRED")
                    )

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
            self._compensation.collect(member, 0)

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
                    self._compensation.add(Debt(code, *sides, amount))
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
