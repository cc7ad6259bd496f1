"""Debts left by a delivery: compensation (Art. 21.8.4, App. 9 C.III), and guarantees called."""

from dataclasses import dataclass, field
from fractions import Fraction

from vnclear_api.v1.documents_pb2 import CompensationNotice, PaymentDemand
from vnclear_services.clearing_house.core.bank_link import BankLink
from vnclear_services.clearing_house.core.books import Books
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.obligations import Obligations
from vnclear_services.clearing_house.default.debts import Debts
from vnclear_services.clearing_house.default.restrictions import Restrictions
from vnclear_services.clearing_house.delivery.lots import Delivery, Failing, Lot
from vnclear_services.market.money import add, round_half_up
from vnclear_services.market.parties import CLEARING_HOUSE, Purpose, member_of
from vnclear_services.market.reference import Market


@dataclass
class CompensationState:
    """Compensation that members have brought, and that has yet to be paid on."""

    # By member: money marked as compensation that waits in its settlement account.
    brought: dict[str, int] = field(default_factory=dict)


@dataclass
class Compensation:
    """Works out what a side that failed to deliver owes, asks for it, and pays it on."""

    _state: CompensationState
    _market: Market
    _books: Books
    _messaging: Messaging
    _bank: BankLink
    _obligations: Obligations
    _restrictions: Restrictions
    _debts: Debts

    def collect(self, member: str, brought: int) -> None:
        """Pays on each debt that the member has brought in whole (form 11)."""
        add(self._state.brought, member, brought)
        for debt in self._obligations.debts_of(member):
            if not debt.payment and debt.amount <= self._state.brought.get(member, 0):
                add(self._state.brought, member, -debt.amount)
                accounts = (
                    self._bank.settlement_account(member),
                    self._debts.creditors_account(debt),
                )
                debt.payment = self._obligations.pay_by_letter(
                    Purpose.COMPENSATION, *accounts, debt.amount
                )

    def brought_by(self, member: str) -> int:
        """Returns what a member has brought as compensation, and has not been paid on yet."""
        return self._state.brought.get(member, 0)

    def take_debit(self, member: str, reference: str) -> None:
        """Ends the debt that the bank has paid, and stops counting on money that went elsewhere."""
        for debt in self._obligations.debts_of(member):
            if debt.payment == reference:
                self._debts.reduce(debt, debt.amount, reference)
                self._restrictions.tell_of_debt(member)
                if debt.creditor == CLEARING_HOUSE and not self._obligations.owed_by(member):
                    self._restrictions.end_default(member)
        if member in self._state.brought:
            self._state.brought[member] = max(
                0, min(self._state.brought[member], self._bank.funded(member))
            )

    def take_refusal(self, reference: str) -> None:
        for debt in self._obligations.debts:
            if debt.payment == reference:
                debt.payment = ""

    def open_day(self) -> None:
        self._state.brought.clear()

    def remind(self) -> None:
        """Asks again, each business day, for what is unpaid."""
        for debt in (debt for debt in self._obligations.debts if not debt.payment):
            demand = PaymentDemand(
                contract=debt.contract, amount=debt.amount, narrative=Purpose.COMPENSATION
            )
            if debt.debtor in self._books.ledgers:
                demand.account = debt.debtor
            self._messaging.write_to(member_of(debt.debtor), demand)

    def amount_for(self, delivery: Delivery, lot: Lot) -> int:
        """Returns what a lot's failing side pays (Art. 21.8.3).

        Assumed: when both sides fail, neither is paid.
        """
        mark = self._books.marks[delivery.contract]
        value = mark.price * mark.unit * lot.contracts
        return (
            0
            if lot.failing == Failing.BOTH
            else round_half_up(value * Fraction(self._market.rules.compensation_rate))
        )

    def give_notice(self, delivery: Delivery) -> None:
        """Sends form 09 for the contracts switched to cash since the last one."""
        day = str(self._market.listing.contract(delivery.contract).settlement_day)
        notices: dict[str, CompensationNotice] = {}
        for lot in delivery.lots:
            if lot.failing and not lot.notified:
                lot.notified, amount = True, self.amount_for(delivery, lot)
                for side, account in ((Failing.BUYER, lot.buyer), (Failing.SELLER, lot.seller)):
                    blank = CompensationNotice(contract=delivery.contract, settlement_date=day)
                    notices.setdefault(member_of(account), blank).lines.add(
                        account=account,
                        long=lot.contracts if side == Failing.BUYER else 0,
                        short=lot.contracts if side == Failing.SELLER else 0,
                        pay=amount if lot.failing == side else 0,
                        receive=0 if lot.failing == side else amount,
                    )
        for member in sorted(notices):
            self._messaging.write_to(member, notices[member])
