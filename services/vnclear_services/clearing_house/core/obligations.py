"""The one record of what is owed. Only it instructs the bank, or matches the bank's advices.

A `Payment` is an amount that the bank has been told to move. A `Debt` is one that its debtor has
yet to bring. A `Claim` is what somebody put into a member's default, and may get back.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum

from vnclear_api.v1.documents_pb2 import PaymentLetter, SettlementRelease
from vnclear_services.clearing_house.core.bank_link import BankLink
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.layers import LAYER_NAMED, LAYERS, Layer, Owner
from vnclear_services.market.money import add
from vnclear_services.market.parties import (
    BANK,
    CLEARING_HOUSE,
    HOUSE_SETTLEMENT,
    Purpose,
    held_by_clearing_house,
)
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.codec import Message
from vnclear_services.wire.mt.fields import short_date


@dataclass
class Payment:
    """It is on record from its instruction until the bank confirms or refuses it."""

    purpose: Purpose
    debit: str
    credit: str
    amount: int
    value_date: date
    # What it is for, such as an account or a defaulter. It follows the purpose in the narrative.
    subject: str = ""
    # For a withdrawal: the reference of the member's request.
    request: str = ""
    by_letter: bool = False

    @property
    def narrative(self) -> str:
        return f"{self.purpose}//{self.subject}" if self.subject else self.purpose.value


@dataclass
class Debt:
    contract: str
    # Two accounts; or, for a guarantee, a member and the bank.
    debtor: str
    creditor: str
    amount: int
    # The bank has been told to pay it today, and has not confirmed.
    ordered: bool = False


class Extra(StrEnum):
    """The rows of `losses` that are not layers of the waterfall."""

    INTEREST = "interest"
    SECURITIES_SOLD = "securities_sold"


@dataclass
class Claim:
    defaulter: str
    # A `Layer` or an `Extra`.
    layer: str
    # An account, a member, or empty for the clearing house.
    party: str
    day: date
    amount: int
    recovered: int = 0

    @property
    def open(self) -> int:
        return self.amount - self.recovered

    @property
    def is_repayable(self) -> bool:
        """Margin and securities were the debtor's own, and are not restored."""
        if self.layer in LAYERS:
            return LAYER_NAMED[self.layer].owner is not Owner.DEFAULTERS_MARGIN
        return self.layer == Extra.INTEREST


@dataclass
class ObligationsState:
    # By the reference of the order or letter.
    payments: dict[str, Payment] = field(default_factory=dict)
    debts: list[Debt] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    letters: int = 0


@dataclass
class Obligations:
    _state: ObligationsState
    _clock: Clock
    _outbox: Outbox
    _messaging: Messaging
    _bank: BankLink

    @property
    def payments(self) -> Mapping[str, Payment]:
        return self._state.payments

    @property
    def debts(self) -> Sequence[Debt]:
        return self._state.debts

    @property
    def claims(self) -> Sequence[Claim]:
        return self._state.claims

    def pay(
        self,
        purpose: Purpose,
        debit: str,
        credit: str,
        amount: int,
        subject: str = "",
        request: str = "",
    ) -> str:
        """Orders a payment for today by MT103; returns its reference."""
        return self._instruct(
            Payment(purpose, debit, credit, amount, self._clock.today, subject, request)
        )

    def _instruct(self, payment: Payment) -> str:
        values = {
            "date": short_date(payment.value_date),
            "amount": payment.amount,
            "debit": payment.debit,
            "credit": payment.credit,
            "narrative": payment.narrative,
        }
        reference = self._messaging.mt.send(BANK, layouts.PAYMENT, values, expects_outcome=True)
        self._state.payments[reference] = payment
        return reference

    def pay_by_letter(
        self, purpose: Purpose, debit: str, credit: str, amount: int, subject: str = ""
    ) -> None:
        """Orders a payment on paper, as the rulebook does for all but the routine ones."""
        self._state.letters += 1
        payment = Payment(
            purpose, debit, credit, amount, self._clock.today, subject, by_letter=True
        )
        letter = PaymentLetter(
            reference=f"LETTER{self._state.letters:09d}",
            debit_account=debit,
            credit_account=credit,
            amount=amount,
            narrative=payment.narrative,
        )
        # The bank advises the clearing house only of entries on the accounts that it holds.
        if held_by_clearing_house(debit) or held_by_clearing_house(credit):
            self._state.payments[letter.reference] = payment
        self._outbox.document(CLEARING_HOUSE, BANK, letter)

    def instruct_net(self, purpose: Purpose, net: dict[str, int], value_date: date) -> None:
        """Has the bank collect from members below zero and pay those above it."""
        for member, amount in sorted(net.items(), key=lambda item: (item[1] > 0, item[0])):
            accounts = (HOUSE_SETTLEMENT, self._bank.settlement_account(member))
            debit, credit = accounts if amount > 0 else accounts[::-1]
            if amount:
                self._instruct(Payment(purpose, debit, credit, abs(amount), value_date))

    def pending(self, purpose: Purpose) -> dict[str, Payment]:
        """Returns a settlement's unconfirmed payments whose value date has come."""
        today, payments = self._clock.today, self._state.payments.items()
        return {r: p for r, p in payments if p.purpose is purpose and p.value_date <= today}

    def pending_net(self, purpose: Purpose) -> dict[str, int]:
        net: dict[str, int] = {}
        for payment in self.pending(purpose).values():
            if payment.debit == HOUSE_SETTLEMENT:
                add(net, self._bank.member_holding(payment.credit), payment.amount)
            else:
                add(net, self._bank.member_holding(payment.debit), -payment.amount)
        return net

    def release(self, purpose: Purpose, net: dict[str, int] | None = None) -> None:
        """Lets a settlement run. If `net` differs from what was instructed, it replaces that."""
        release = SettlementRelease(purpose=purpose)
        if net is not None and {m: n for m, n in net.items() if n} != self.pending_net(purpose):
            for reference in self.pending(purpose):
                release.withdrawn_references.append(reference)
                del self._state.payments[reference]
            self.instruct_net(purpose, net, self._clock.today)
        self._outbox.document(CLEARING_HOUSE, BANK, release)

    def take_advice(self, advice: Message) -> Payment | None:
        """Returns the payment that an MT900 or MT910 confirms, which is then off the record.

        The debit confirms it, unless that account is one of which the bank sends no advice.
        """
        payment = self._state.payments.get(advice.values["related"])
        if payment and (advice.layout is layouts.DEBIT) == held_by_clearing_house(payment.debit):
            return self._state.payments.pop(advice.values["related"])
        return None

    def take_refusal(self, refusal: Message) -> Payment | None:
        """Returns the payment that an MT198 refuses, which is then off the record."""
        return self._state.payments.pop(refusal.values["related"], None)

    def add_debt(self, debt: Debt) -> None:
        self._state.debts.append(debt)

    def end_debt(self, debt: Debt) -> None:
        self._state.debts.remove(debt)

    def has_debts(self, account: str) -> bool:
        """Tells whether an account is the debtor or the creditor of any."""
        return any(account in (debt.debtor, debt.creditor) for debt in self._state.debts)

    def add_claim(self, defaulter: str, layer: Layer | Extra, party: str, amount: int) -> None:
        if amount:
            self._state.claims.append(
                Claim(defaulter, layer.value, party, self._clock.today, amount)
            )

    def owed_by(self, member: str) -> int:
        """Returns what a member must repay for its default to end."""
        return sum(c.open for c in self._state.claims if c.defaulter == member and c.is_repayable)
