"""Debts left by a delivery: compensation (Art. 21.8.4, App. 9 C.III), and guarantees called."""

from dataclasses import dataclass, field

from vnclear_api.v1.documents_pb2 import PaymentDemand
from vnclear_services.clearing_house.bank_link import BankLink
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.market.money import add
from vnclear_services.market.parties import BANK, OUTSIDE, member_of


@dataclass
class Debt:
    contract: str
    # Two accounts; or, for a guarantee, a member and the bank.
    debtor: str
    creditor: str
    amount: int
    # The bank has been told to pay it today, and has not confirmed.
    ordered: bool = False


@dataclass
class CompensationState:
    debts: list[Debt] = field(default_factory=list)
    # By member: money marked as compensation that waits in its settlement account.
    brought: dict[str, int] = field(default_factory=dict)


class Compensation:
    def __init__(self, desk: Desk, state: CompensationState, bank: BankLink) -> None:
        self._desk = desk
        self._state = state
        self._bank = bank

    def add(self, debt: Debt) -> None:
        self._state.debts.append(debt)

    def involves(self, account: str) -> bool:
        return any(account in (debt.debtor, debt.creditor) for debt in self._state.debts)

    def _debts_of(self, member: str) -> list[Debt]:
        own = [debt for debt in self._state.debts if member_of(debt.debtor) == member]
        return sorted(own, key=lambda debt: debt.creditor == BANK)

    def collect(self, member: str, brought: int) -> None:
        """Pays on each debt that the member has brought in whole (form 11)."""
        add(self._state.brought, member, brought)
        for debt in self._debts_of(member):
            if not debt.ordered and debt.amount <= self._state.brought.get(member, 0):
                add(self._state.brought, member, -debt.amount)
                debt.ordered = True
                creditor = member_of(debt.creditor)
                target = (
                    OUTSIDE if debt.creditor == BANK else self._bank.settlement_account(creditor)
                )
                self._bank.write_letter(
                    self._bank.settlement_account(member), target, debt.amount, "TTDM"
                )

    def take_debit(self, member: str, code: str, amount: int) -> None:
        """A debt ends when the bank has paid it. Money that went elsewhere is no longer there."""
        paid = [debt for debt in self._debts_of(member) if debt.ordered and debt.amount == amount]
        if code == "TTDM" and paid:
            self._state.debts.remove(paid[0])
        if member in self._state.brought:
            self._state.brought[member] = max(
                0, min(self._state.brought[member], self._bank.funded(member))
            )

    def open_day(self) -> None:
        self._state.brought.clear()

    def remind(self) -> None:
        """Asks again, each business day, for what is unpaid."""
        for debt in self._state.debts:
            debt.ordered = False
            demand = PaymentDemand(contract=debt.contract, amount=debt.amount, narrative="TTDM")
            self._desk.write_to(member_of(debt.debtor), demand)

    def record(self) -> None:
        post = self._desk.post
        for debt in self._state.debts:
            post.record("debts", post.date, debt.contract, debt.debtor, debt.creditor, debt.amount)
