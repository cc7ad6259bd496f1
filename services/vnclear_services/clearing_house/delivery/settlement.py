"""Bond delivery on E+3: cash against bonds (App. 9 C.II.5.5)."""

from dataclasses import dataclass

from vnclear_api.v1.documents_pb2 import PaymentDemand, ShortfallReport
from vnclear_services.clearing_house.collateral.custody import Custody
from vnclear_services.clearing_house.core.bank_link import BankLink
from vnclear_services.clearing_house.core.books import Books, Place
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.obligations import Debt, Obligations
from vnclear_services.clearing_house.delivery.compensation import Compensation
from vnclear_services.clearing_house.delivery.funding import DeliveryFunding
from vnclear_services.clearing_house.delivery.lots import Delivery, Failing, net_cash
from vnclear_services.clearing_house.margin.watch import Watch
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.clock import NEVER
from vnclear_services.market.money import add
from vnclear_services.market.parties import Purpose, member_of
from vnclear_services.market.reference import Market
from vnclear_services.market.tables import DeliveryRow
from vnclear_services.wire.mt import layouts


@dataclass
class DeliverySettlement:
    _running: dict[str, Delivery]
    _market: Market
    _clock: Clock
    _outbox: Outbox
    _books: Books
    _messaging: Messaging
    _bank: BankLink
    _obligations: Obligations
    _watch: Watch
    _custody: Custody
    _compensation: Compensation
    _funding: DeliveryFunding

    def _due(self) -> list[Delivery]:
        listing = self._market.listing
        return [
            delivery
            for code, delivery in self._running.items()
            if listing.contract(code).settlement_day <= self._clock.today
        ]

    def take_report(self, report: ShortfallReport) -> None:
        due = [delivery for delivery in self._due() if not delivery.released]
        if not due:
            self._obligations.release(Purpose.DELIVERY)
            return
        self._funding.take_report(report, due)
        for delivery in due:
            delivery.reported = True
        if self._clock.time_of_day >= self._market.timetable.delivery_payments:
            self.release()
        else:
            self._funding.secure(due)

    def release(self) -> None:
        """Fails what was not lodged and, once the rest is funded, lets the bank pay for it."""
        due = [delivery for delivery in self._due() if not delivery.released]
        if not due or (
            self._obligations.pending(Purpose.DELIVERY) and not all(d.reported for d in due)
        ):
            return
        for delivery in due:
            if delivery.retry_at == NEVER:
                self._fail_unlodged(delivery)
        funded = self._funding.secure(due)
        for delivery in due:
            delivery.released = funded
            delivery.retry_at = (
                NEVER if funded else self._clock.now + self._market.rules.time_to_fund
            )
        if not funded:
            return
        self._funding.finish(due)
        for delivery in due:
            self._compensation.give_notice(delivery)
        if (net := net_cash(due)) or self._obligations.pending(Purpose.DELIVERY):
            self._obligations.release(Purpose.DELIVERY, net)
        self.complete()

    def retry_at(self) -> int:
        return min((delivery.retry_at for delivery in self._running.values()), default=NEVER)

    def remind(self) -> None:
        """Cash for a payment order that went astray was swept back, so it is asked for again."""
        listing, today = self._market.listing, self._clock.today
        for code in [c for c in self._running if listing.contract(c).settlement_day < today][:1]:
            for member, net in self._obligations.pending_net(Purpose.DELIVERY).items():
                if (missing := -net - self._bank.funded(member)) > 0:
                    self._messaging.write_to(
                        member,
                        PaymentDemand(contract=code, amount=missing, narrative=Purpose.FUNDING),
                    )

    def _fail_unlodged(self, delivery: Delivery) -> None:
        """Lodged bonds go first to the contracts whose buyers have paid."""
        size = self._market.listing.contract(delivery.contract).product.multiplier
        left = {seller: dict(bonds) for seller, bonds in delivery.lodged.items()}
        for lot in sorted((lot for lot in delivery.lots if lot.bond), key=lambda lot: lot.failing):
            bonds = left.setdefault(lot.seller, {})
            covered = min(lot.contracts, bonds.get(lot.bond, 0) // size)
            add(bonds, lot.bond, -covered * size)
            if covered < lot.contracts:
                delivery.fail_some(lot, lot.contracts - covered, Failing.SELLER)

    def complete(self) -> None:
        """Moves the bonds, once the bank has confirmed every payment for them."""
        released = [delivery for delivery in self._due() if delivery.released]
        if not released or self._obligations.pending(Purpose.DELIVERY):
            return
        for delivery in released:
            self._hand_over(delivery)
            del self._running[delivery.contract]
            for _, account in sorted(self._books.accounts.items()):
                if account.positions.pop(delivery.contract, None):
                    self._watch.check_positions(account)
            self._books.marks.pop(delivery.contract, None)
        for member in self._books.members:
            self._compensation.collect(member, 0)

    def _hand_over(self, delivery: Delivery) -> None:
        custody, code = self._custody, delivery.contract
        contract = self._market.listing.contract(code)
        for lot in sorted(
            delivery.lots, key=lambda lot: (lot.seller, lot.buyer, lot.failing, lot.bond)
        ):
            if lot.failing:
                amount = self._compensation.amount_for(delivery, lot)
                sides = (
                    (lot.buyer, lot.seller)
                    if lot.failing == Failing.BUYER
                    else (lot.seller, lot.buyer)
                )
                if amount and member_of(lot.buyer) != member_of(lot.seller):
                    self._obligations.add_debt(Debt(code, *sides, amount))
                outcome, bond = "cash", None
            else:
                units, use = lot.contracts * contract.product.multiplier, ("OWNE", "PHYS")
                self._books.move_securities(
                    (lot.seller, Place.LODGED), (lot.buyer, Place.AVAILABLE), lot.bond, units
                )
                add(delivery.lodged[lot.seller], lot.bond, -units)
                custody.advise(layouts.SECURITIES_DEBIT, lot.seller, lot.bond, units, use, code)
                custody.advise(layouts.SECURITIES_CREDIT, lot.buyer, lot.bond, units, use, code)
                outcome, bond, amount = "delivered", lot.bond, lot.contracts * lot.invoice
            parties = lot.seller, lot.buyer, lot.contracts
            self._outbox.record(
                DeliveryRow(
                    str(contract.settlement_day),
                    code,
                    *parties,
                    outcome,
                    bond,
                    amount,
                    lot.failing or None,
                )
            )
        for seller, bonds in delivery.lodged.items():
            for bond, units in bonds.items():
                self._books.move_securities(
                    (seller, Place.LODGED), (seller, Place.AVAILABLE), bond, units
                )
                custody.notify(seller, Place.AVAILABLE, bond, units, "returned")
