"""The bank's report of what each member has brought for a settlement (App. 9 C.I.2.2, C.II.5.2)."""

from dataclasses import dataclass, field
from itertools import takewhile

from vnclear_api.v1.documents_pb2 import SettlementRelease, ShortfallEnquiry, ShortfallReport
from vnclear_services.market import parties
from vnclear_services.market.clock import day_of
from vnclear_services.market.money import add
from vnclear_services.market.parties import BANK, CLEARING_HOUSE, Purpose
from vnclear_services.market.settlements import Cover
from vnclear_services.settlement_bank.ledger import Ledger
from vnclear_services.settlement_bank.payments import Payments
from vnclear_services.settlement_bank.settlement import Settlement

_BROUGHT_BY_MEMBERS = (Purpose.FUNDING, Purpose.COMPENSATION)


@dataclass
class ShortfallsState:
    # By purpose: the last cut-off. If the bank was down then, it is when the bank came back.
    measured: dict[str, int] = field(default_factory=dict)
    # By purpose: the reports to make, and whether each counts cash that came after the cut-off.
    wanted: dict[str, bool] = field(default_factory=dict)
    # The reports that no release has answered.
    unanswered: dict[str, None] = field(default_factory=dict)


class Shortfalls:
    def __init__(
        self, ledger: Ledger, payments: Payments, settlement: Settlement, state: ShortfallsState
    ) -> None:
        self._ledger = ledger
        self._clock = ledger.clock
        self._payments = payments
        self._settlement = settlement
        self._state = state
        # The order in which reports are made.
        self._purposes = (*ledger.market.settlements, Purpose.CALL)

    @property
    def undecided(self) -> bool:
        """Tells whether the clearing house may still count on cash that is here."""
        state = self._state
        return any(purpose != Purpose.CALL for purpose in (*state.wanted, *state.unanswered))

    def cut_off(self, purpose: Purpose) -> None:
        self._state.measured[purpose] = self._clock.now

    def want_if_due(self, purpose: Purpose) -> None:
        if self._settlement.unreleased(purpose):
            self._state.wanted.setdefault(purpose, False)

    def take_enquiry(self, enquiry: ShortfallEnquiry) -> None:
        self._state.wanted[enquiry.purpose] = enquiry.as_of_now

    def take_release(self, release: SettlementRelease) -> None:
        self._state.unanswered.pop(release.purpose, None)
        self._settlement.release(release)

    def next_wanted(self) -> Purpose | None:
        if Purpose.DAILY in self._state.unanswered:
            return None
        return next((purpose for purpose in self._purposes if purpose in self._state.wanted), None)

    def report(self) -> None:
        if not (purpose := self.next_wanted()):
            return
        state, market, now = self._state, self._ledger.market, self._clock.now
        deadline = state.measured.get(purpose, now)
        if state.wanted.pop(purpose) or day_of(deadline) != self._clock.today:
            deadline = now
        report, owed = ShortfallReport(purpose=purpose), dict[str, int]()
        for order in self._settlement.unreleased(purpose):
            add(owed, order.debit, order.amount)
        for bic in market.member_ids:
            account = parties.settlement_account(bic)
            if balance := max(
                0, self._settlement.available(account) - self._late(account, deadline)
            ):
                report.available[bic] = balance
            if balance < owed.get(account, 0):
                report.lines.add(bic=bic, due=owed[account], balance=balance)
            if purpose is Purpose.CALL or market.rules.assessment_multiple:
                report.registered[bic] = self._payments.own_cash(bic)
        if purpose is not Purpose.CALL:
            state.unanswered[purpose] = None
        self._ledger.outbox.document(BANK, CLEARING_HOUSE, report)

    def cover(self, bic: str) -> Cover:
        account, owed, lacking = parties.settlement_account(bic), 0, {}
        for purpose in self._ledger.market.settlements:
            owed += sum(
                o.amount for o in self._settlement.unreleased(purpose) if o.debit == account
            )
            lacking[purpose] = max(0, owed - self._settlement.available(account))
        return Cover(lacking, self._payments.own_cash(bic))

    def _late(self, account: str, deadline: int) -> int:
        """Returns what a member paid in after a deadline."""
        recent = takewhile(
            lambda advice: advice.time > deadline, reversed(self._ledger.state.unstated)
        )
        return sum(
            a.change
            for a in recent
            if a.account == account and a.change > 0 and a.narrative in _BROUGHT_BY_MEMBERS
        )
