"""The bank's part of daily and delivery settlement (App. 9 C.I, C.II.5, C.IV).

Instructions wait for their value date, then for the clearing house's release, then for funds.
Each is executed whole or not at all.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1.documents_pb2 import SettlementRelease, ShortfallReport
from vnclear_services.institution.ports import request_key
from vnclear_services.market import parties
from vnclear_services.market.clock import instant
from vnclear_services.market.money import add
from vnclear_services.market.parties import BANK, CLEARING_HOUSE, HOUSE_SETTLEMENT, Purpose
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.settlement_bank.ledger import Ledger
from vnclear_services.settlement_bank.payments import Payments
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.fields import read_short_date
from vnclear_services.wire.mt.layout import Values

PURPOSES = (Purpose.DAILY, Purpose.DELIVERY)


@dataclass
class Queued:
    reference: str
    purpose: str
    debit: str
    credit: str
    amount: int
    value_date: date
    released: bool = False

    @property
    def key(self) -> str:
        return request_key(CLEARING_HOUSE, layouts.PAYMENT, self.reference)


@dataclass
class SettlementState:
    queue: list[Queued] = field(default_factory=list)
    # By purpose: collected and not yet paid out. Receivers are paid from nothing else.
    collected: dict[str, int] = field(default_factory=dict)


class Settlement:
    def __init__(self, ledger: Ledger, payments: Payments, state: SettlementState) -> None:
        self._ledger = ledger
        self._payments = payments
        self._outbox = ledger.outbox
        self._clock = ledger.clock
        self._queue = state.queue
        self._collected = state.collected
        times = ledger.market.timetable
        # By purpose: the cut-off, the report, and the payments.
        self._times: dict[str, tuple[int, int, int]] = {
            Purpose.DAILY: (times.payment_cutoff, times.shortfall_report, times.daily_payments),
            Purpose.DELIVERY: (
                times.delivery_cutoff,
                times.delivery_shortfall_report,
                times.delivery_payments,
            ),
        }

    def enqueue(self, order: Values) -> None:
        try:
            self._payments.check_accounts(order)
        except Refusal as refusal:
            self._payments.refuse(CLEARING_HOUSE, order["reference"], refusal)
            return
        accounts, day = (order["debit"], order["credit"]), read_short_date(order["date"])
        self._queue.append(
            Queued(order["reference"], order["narrative"], *accounts, int(order["amount"]), day)
        )

    def _unreleased(self, purpose: str) -> list[Queued]:
        return [
            item
            for item in self._queue
            if item.purpose == purpose
            and item.value_date <= self._clock.today
            and not item.released
        ]

    def _free(self, account: str, keeps: Sequence[str]) -> int:
        """Returns the balance that released orders, and those due for these purposes, leave."""
        waiting = [item for item in self._queue if item.released]
        waiting += [item for purpose in keeps for item in self._unreleased(purpose)]
        needed = sum(item.amount for item in waiting if item.debit == account)
        return max(0, self._ledger.balances[account] - needed)

    def report_shortfalls(self, purpose: str) -> None:
        """Measures at the cut-off, unless an outage of the bank itself made the report late."""
        if not (due := self._unreleased(purpose)):
            return
        cutoff, on_time, _ = self._times[purpose]
        late = self._clock.time_of_day > on_time
        deadline = self._clock.now if late else instant(self._clock.today, cutoff)
        owed: dict[str, int] = {}
        for item in due:
            if item.debit != HOUSE_SETTLEMENT:
                add(owed, item.debit, item.amount)
        report = ShortfallReport(purpose=purpose)
        for account, amount in owed.items():
            after = (a for a in self._ledger.state.unstated if a.time > deadline and a.change > 0)
            balance = self._free(account, PURPOSES[: PURPOSES.index(purpose)]) - sum(
                a.change for a in after if a.account == account
            )
            if balance < amount:
                report.lines.add(bic=parties.owner(account), due=amount, balance=max(0, balance))
        self._outbox.document(BANK, CLEARING_HOUSE, report)

    def release(self, release: SettlementRelease) -> None:
        for item in list(self._queue):
            if item.reference in release.withdrawn_references:
                self._queue.remove(item)
                withdrawn = Refusal(Reason.INSTRUCTION_WITHDRAWN)
                self._payments.refuse(CLEARING_HOUSE, item.reference, withdrawn)
        for item in self._unreleased(release.purpose):
            item.released = True

    def execute(self) -> None:
        """Collects from payers, pays receivers, then passes their money to their own accounts."""
        ledger, clock = self._ledger, self._clock
        ready = [
            item
            for item in self._queue
            if item.released and clock.now >= instant(item.value_date, self._times[item.purpose][2])
        ]
        paid = []
        for item in sorted(ready, key=lambda item: item.debit == HOUSE_SETTLEMENT):
            pays_out = item.debit == HOUSE_SETTLEMENT
            if item.amount <= (
                self._collected.get(item.purpose, 0) if pays_out else ledger.balances[item.debit]
            ):
                add(self._collected, item.purpose, -item.amount if pays_out else item.amount)
                self._queue.remove(item)
                ledger.transfer(
                    item.debit, item.credit, item.amount, item.purpose, item.reference, item.key
                )
                if pays_out:
                    paid.append(item)
        for item in paid:
            self._pay_out(item.credit, item.amount)

    def sweep(self) -> None:
        for bic in self._ledger.market.member_ids:
            account = parties.settlement_account(bic)
            if amount := self._free(account, PURPOSES):
                self._pay_out(account, amount)

    def _pay_out(self, account: str, amount: int) -> None:
        registered = parties.registered_account(parties.owner(account))
        self._ledger.transfer(account, registered, amount, "PAYMENT")

    def not_yet_due(self) -> list[str]:
        return [item.key for item in self._queue if item.value_date > self._clock.today]
