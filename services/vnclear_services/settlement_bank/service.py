"""The settlement bank as an institution."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from functools import partial

import msgspec

from vnclear_api.v1.institution_pb2 import Declaration, Envelope
from vnclear_services.institution.base import Institution, Routine, Steps, content
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market import parties
from vnclear_services.market.clock import instant
from vnclear_services.market.parties import CLEARING_HOUSE, OUTSIDE
from vnclear_services.market.reference import Market
from vnclear_services.market.settlements import COVER
from vnclear_services.market.tables import BalanceRow
from vnclear_services.settlement_bank.free_cash import FreeCash
from vnclear_services.settlement_bank.ledger import Ledger, LedgerState
from vnclear_services.settlement_bank.payments import Payments, PaymentsState
from vnclear_services.settlement_bank.settlement import Settlement, SettlementState
from vnclear_services.settlement_bank.shortfalls import Shortfalls, ShortfallsState
from vnclear_services.settlement_bank.statements import Statements, StatementsState
from vnclear_services.settlement_bank.upgrade import UPGRADES
from vnclear_services.wire.mt import layouts


@dataclass
class BankState:
    done: int
    ledger: LedgerState
    statements: StatementsState
    settlement: SettlementState
    payments: PaymentsState = field(default_factory=PaymentsState)
    shortfalls: ShortfallsState = field(default_factory=ShortfallsState)


class SettlementBank(Institution[BankState]):
    state_type = BankState
    upgrades = UPGRADES

    def __init__(self, market: Market, outbox: Outbox, state: BankState) -> None:
        super().__init__(market, outbox, state)
        self._ledger = Ledger(market, outbox, state.ledger)
        self._payments = Payments(self._ledger, state.payments)
        self._free_cash = FreeCash(self._ledger, self._payments)
        self._settlement = settlement = Settlement(self._ledger, self._payments, state.settlement)
        self._shortfalls = shortfalls = Shortfalls(
            self._ledger, self._payments, settlement, state.shortfalls
        )
        statements, times = Statements(self._ledger, state.statements), market.timetable
        settlements = market.settlements
        steps: Steps = (
            (times.day_opens, statements.pay_interest),
            (times.morning_statements, statements.morning),
            *((each.cutoff, partial(shortfalls.cut_off, p)) for p, each in settlements.items()),
            *(
                step
                for purpose, each in settlements.items()
                for step in (
                    (each.report, partial(shortfalls.want_if_due, purpose)),
                    (each.payments, self._execute),
                )
            ),
            (times.delivery_forms_cutoff, self._payments.close_proofs),
            (times.sweep, settlement.call_for_sweep),
            (times.sweep, self._execute),
            (times.day_closes, statements.evening),
        )
        self._routine = Routine(market, outbox, steps)

    @classmethod
    def opening_state(cls, market: Market, members: Sequence[str]) -> BankState:
        balances, start = market.opening_balances(), market.setup.start
        stated = {name: n for name, n in balances.items() if parties.held_by_clearing_house(name)}
        for member in (member for member in market.members.values() if member.bank_statements):
            stated[parties.registered_account(member.bic)] = member.cash
        withheld = {member.bic: member.withdrawing for member in market.members.values()}
        statements = StatementsState(stated, start, withheld=withheld)
        return BankState(instant(start) - 1, LedgerState(balances), statements, SettlementState({}))

    def _execute(self) -> None:
        self._settlement.execute(keeps_cash=self._shortfalls.undecided)

    def wake(self) -> None:
        self.state.done = self._routine.run(self.state.done)
        self._shortfalls.report()

    def wake_at(self) -> int:
        if self._shortfalls.next_wanted():
            return self.clock.now
        return self._routine.next_after(self.state.done)

    def receive(self, envelope: Envelope) -> None:
        if envelope.HasField("text"):
            self._receive_mt(envelope)
        else:
            self._receive_document(envelope)
        self._execute()

    def _receive_mt(self, envelope: Envelope) -> None:
        from_house = envelope.sender == CLEARING_HOUSE
        accepted = (layouts.PAYMENT, layouts.PAYMENT_REFUSED) if from_house else (layouts.PAYMENT,)
        if not (message := self._ledger.mt.receive(envelope, accepted)):
            return
        if not from_house:
            self._payments.from_member(envelope, message.values)
        elif message.layout is layouts.PAYMENT_REFUSED:
            self._payments.refund(message.values)
        else:
            self._settlement.take_order(message.values)

    def _receive_document(self, envelope: Envelope) -> None:
        name, document = content(envelope)
        if name == "add_cash" and document.account:
            self._free_cash.pay_in(document, envelope.reference)
        elif name == "add_cash":
            account = parties.registered_account(self.market.bics[document.member])
            self._ledger.transfer(OUTSIDE, account, document.amount, parties.Purpose.CASH)
        elif name == "proof_request":
            self._payments.prove_funds(envelope.sender, document)
        elif name == "balance_enquiry":
            self._payments.tell_balance(envelope.sender)
        elif name == "own_cash":
            self._payments.note_own_cash(envelope.sender, document)
        elif name == "free_cash_batch":
            self._free_cash.take_batch(envelope.sender, document)
        elif envelope.sender != CLEARING_HOUSE:
            return
        elif name == "ledger_opened":
            self._free_cash.open(document.account)
        elif name == "client_moved":
            self._free_cash.take_move(document)
        elif name == "settlement_release":
            self._shortfalls.take_release(document)
        elif name == "shortfall_enquiry":
            self._shortfalls.take_enquiry(document)
        elif name == "payment_cancellation":
            self._payments.call_off(document.reference)
        elif name == "payment_letter":
            self._settlement.take_letter(document)
        elif name == "interest_hold":
            self.state.statements.withheld[document.bic] = document.withheld
            self._settlement.note_debtor(document.bic, document.in_debt)

    def inspect(self, tables: Container[str]) -> None:
        if "balances" in tables:
            balances = self._ledger.balances.items()
            self.outbox.record_all(BalanceRow(self.clock.date, *item) for item in balances)
        if COVER in tables:
            cover = {bic: self._shortfalls.cover(bic) for bic in self.market.member_ids}
            self.outbox.response.rows.add(table=COVER, json=msgspec.json.encode(cover))

    def close(self, declaration: Declaration) -> None:
        self.inspect(["balances"])
        declaration.balances.update(self._ledger.balances)
        declaration.deferred.extend(self._settlement.not_yet_due())
