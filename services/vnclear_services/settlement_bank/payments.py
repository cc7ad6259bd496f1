"""Payments made at once: members' deposits, the clearing house's orders, refunds, blocked cash."""

from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1.documents_pb2 import Decision, FundsProof, PaymentLetter, ProofRequest
from vnclear_services.institution.ports import request_key
from vnclear_services.market import parties, value_types
from vnclear_services.market.parties import BANK, CLEARING_HOUSE, OUTSIDE
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.settlement_bank.ledger import Ledger
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.fields import narrative
from vnclear_services.wire.mt.layout import Values


@dataclass
class Block:
    account: str
    amount: int
    # The block ends as this day opens.
    until: date


@dataclass
class PaymentsState:
    blocks: list[Block] = field(default_factory=list)
    # By the reference of its MT910: each margin deposit's account and amount, in case of a refund.
    deposits: dict[str, tuple[str, int]] = field(default_factory=dict)


class Payments:
    def __init__(self, ledger: Ledger, state: PaymentsState) -> None:
        self._ledger = ledger
        self._outbox = ledger.outbox
        self._clock = ledger.clock
        self._state = state

    def _check_funds(self, account: str, amount: int) -> None:
        today = self._clock.today
        blocks = (b.amount for b in self._state.blocks if b.account == account and b.until > today)
        if account != OUTSIDE and self._ledger.balances[account] - sum(blocks) < amount:
            raise Refusal(Reason.INSUFFICIENT_CASH, account)

    def from_member(self, bic: str, order: Values) -> None:
        debit, credit, amount = order["debit"], order["credit"], int(order["amount"])
        code, subject = narrative(order["narrative"])
        codes = {
            f"{bic}.C": ("IM",),
            f"{bic}.P": ("IM",),
            parties.settlement_account(bic): ("CRED", "TTDM"),
            parties.HOUSE_SETTLEMENT: ("REPAY",),
        }
        try:
            if debit != parties.registered_account(bic) or credit not in codes:
                raise Refusal(Reason.WRONG_BANK_ACCOUNT)
            if code not in codes[credit]:
                raise Refusal(Reason.WRONG_NARRATIVE, f"expected {' or '.join(codes[credit])}")
            self._check_funds(debit, amount)
        except Refusal as refusal:
            self.refuse(bic, order["reference"], refusal)
            return
        if code == "IM":
            self._state.deposits[self._ledger.mt.next_reference(CLEARING_HOUSE)] = (credit, amount)
        self._ledger.transfer(debit, credit, amount, f"IM//{subject}" if code == "IM" else code)

    def from_clearing_house(self, order: Values) -> None:
        reference, amount = order["reference"], int(order["amount"])
        try:
            self.check_accounts(order)
            self._check_funds(order["debit"], amount)
        except Refusal as refusal:
            self.refuse(CLEARING_HOUSE, reference, refusal)
            return
        key = request_key(CLEARING_HOUSE, layouts.PAYMENT, reference)
        self._ledger.transfer(
            order["debit"], order["credit"], amount, order["narrative"], reference, key
        )

    def check_accounts(self, order: Values) -> None:
        known = order["debit"] in self._ledger.balances and order["credit"] in self._ledger.balances
        if not known or not parties.held_by_clearing_house(order["debit"]):
            raise Refusal(Reason.WRONG_BANK_ACCOUNT)

    def by_letter(self, letter: PaymentLetter) -> None:
        debit, credit = letter.debit_account, letter.credit_account
        try:
            self._check_funds(debit, letter.amount)
        except Refusal as refusal:
            self._outbox.refuse(BANK, letter.reference, refusal)
            return
        self._ledger.transfer(debit, credit, letter.amount, letter.narrative, letter.reference)

    def refuse(self, sender: str, reference: str, refusal: Refusal) -> None:
        if refusal.reason is not Reason.INSTRUCTION_WITHDRAWN:
            self._outbox.refuse(BANK, reference, refusal)
        values = {
            "refused_type": "103",
            "code": refusal.reason.name,
            "related": reference,
            "reason": refusal.reason.value,
        }
        key = request_key(sender, layouts.PAYMENT, reference) if sender == CLEARING_HOUSE else None
        self._ledger.mt.send(sender, layouts.PAYMENT_REFUSED, values, answers=key)

    def refund(self, refusal: Values) -> None:
        """Returns a deposit that the clearing house could not place (Art. 10.1.d)."""
        if deposit := self._state.deposits.pop(refusal["related"], None):
            account, amount = deposit
            registered = parties.registered_account(parties.owner(account))
            self._ledger.transfer(account, registered, amount, "REFUND", refusal["related"])

    def prove_funds(self, bic: str, request: ProofRequest) -> None:
        """Blocks cash until E+3, or gives a guarantee (assumed: to any member that asks)."""
        market, account = self._ledger.market, parties.registered_account(bic)
        try:
            if market.bics.get(parties.member_of(request.account)) != bic:
                raise Refusal(Reason.NOT_YOUR_ACCOUNT)
            contract = market.listing.listed(self._clock.today).get(request.contract)
            if not contract or contract.last_day != self._clock.today:
                raise Refusal(Reason.NOT_IN_DELIVERY)
            if not 0 < request.amount <= value_types.LARGEST_AMOUNT:
                raise Refusal(Reason.WRONG_QUANTITY)
            if not request.guaranteed_until:
                self._check_funds(account, request.amount)
                self._state.blocks.append(Block(account, request.amount, contract.settlement_day))
        except Refusal as refusal:
            self._outbox.refuse(BANK, "proof_request", refusal, request.account)
            decision = Decision(
                form="proof_request",
                account=request.account,
                code=refusal.reason.name,
                text=refusal.text,
            )
            self._outbox.document(BANK, bic, decision)
            return
        proof = FundsProof(
            account=request.account,
            contract=request.contract,
            amount=request.amount,
            guaranteed_until=request.guaranteed_until,
        )
        self._outbox.document(BANK, CLEARING_HOUSE, proof)
