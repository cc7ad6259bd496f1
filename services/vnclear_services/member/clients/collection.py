"""Enters each day's profit in clients' ledgers, and collects their losses (Art. 19.4).

A loss is collected from the client's free cash and then, each morning, from its spare margin.
Assumed: the clients' losses first pay the clients' own net loss to the clearing house.
The rest is for their winners, and never pays the member's own loss. Charges are collected after
every other debt, and are the member's own.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1.documents_pb2 import (
    Decision,
    DefaultingClients,
    LossCollection,
    MarginForLosses,
)
from vnclear_services.institution.clock import Clock
from vnclear_services.market import parties
from vnclear_services.market.client_entries import EntryKind
from vnclear_services.market.money import add
from vnclear_services.market.parties import CLEARING_HOUSE, Purpose, is_own
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.setup import MemberSetup
from vnclear_services.member.clients.free_cash import FreeCashPayments
from vnclear_services.member.clients.ledger import ClientLedger
from vnclear_services.member.clients.passing_on import PassingOn
from vnclear_services.member.core.messaging import MemberMessaging
from vnclear_services.member.core.treasury import DAILY, Treasury


@dataclass
class DayResults:
    """One day's profit at the member, until it falls due."""

    # By account that has a ledger.
    profits: dict[str, int] = field(default_factory=dict)
    # In all: of the member's own accounts, and of its clients that have no ledger.
    own: int = 0
    without_ledger: int = 0


@dataclass
class CollectionState:
    """The profits that have yet to fall due, and how far this morning's collection has come."""

    # By the day on which they fall due.
    results: dict[date, DayResults] = field(default_factory=dict)
    # By account: what is uncollected of today's loss, until the cut-off.
    losses: dict[str, int] = field(default_factory=dict)
    # By client: the most that is uncollected of earlier days' losses.
    overdue: dict[str, int] = field(default_factory=dict)
    # How much more of what is collected goes to today's payment.
    for_settlement: int = 0
    # The references of the requests for spare margin that have no answer yet.
    asked: dict[str, None] = field(default_factory=dict)
    # Named clients, whose gains the clearing house sets off by itself.
    named: dict[str, None] = field(default_factory=dict)
    # By account: the last close's charges, which fall due with its profit; and the most that is
    # uncollected of those that are due.
    coming_charges: dict[str, int] = field(default_factory=dict)
    charged_on: date = date.min
    charges: dict[str, int] = field(default_factory=dict)


@dataclass
class Collection:
    """Collects what clients owe, and tells the clearing house, so no default takes it again."""

    _state: CollectionState
    _market: Market
    _clock: Clock
    _member: MemberSetup
    _messaging: MemberMessaging
    _treasury: Treasury
    _ledger: ClientLedger
    _payments: FreeCashPayments
    _passing_on: PassingOn
    # The last named client that a notice freed, and the instant of that.
    _just_freed: tuple[str, int] = ("", 0)

    @property
    def awaits_margin(self) -> bool:
        return bool(self._state.asked)

    def has_settled(self, account: str) -> bool:
        """Tells whether a client with a ledger has paid all that is due from it."""
        return account in self._ledger and self._ledger.due.get(account, 0) >= 0

    def unpaid_charges(self, account: str) -> int:
        """Returns the most of a client's debt that is charges."""
        return self._state.charges.get(account, 0)

    def is_named(self, account: str) -> bool:
        return account in self._state.named

    def note_block(self, account: str, blocked: bool) -> None:
        if blocked and account in self._ledger:
            self._state.named[account] = None
        elif account in self._state.named:
            del self._state.named[account]
            self._just_freed = account, self._clock.now

    def take_decision(self, decision: Decision) -> None:
        """Keeps a client named if the notice that seemed to free it only answered form 03."""
        if (decision.form, (decision.account, self._clock.now)) == (
            "closing_orders",
            self._just_freed,
        ):
            self._state.named[decision.account] = None

    def enter_profits(self, day: date, profits: Mapping[str, int], statement: str) -> None:
        """Enters a day's SETTLEMENT report. It falls due on the next business day."""
        results = self._state.results[self._market.calendar.shift(day, 1)] = DayResults()
        for account, profit in profits.items():
            if self._ledger.was_kept_on(account, day):
                results.profits[account] = profit
                self._ledger.enter(account, EntryKind.PROFIT, statement, owed=profit)
                self._ledger.defer(account, profit)
            elif not is_own(account):
                results.without_ledger += profit
            if is_own(account):
                results.own += profit

    def enter_charges(self, charges: Mapping[str, int]) -> None:
        """Enters a day's charges. They fall due on the next business day."""
        self._make_charges_due()
        self._state.charged_on = self._clock.today
        for account, amount in charges.items():
            self._ledger.enter(account, EntryKind.CHARGES, self._clock.date, owed=-amount)
            self._ledger.defer(account, -amount)
            add(self._state.coming_charges, account, amount)

    def _make_charges_due(self) -> None:
        state = self._state
        if state.charged_on < self._clock.today:
            self._forget_paid_charges()
            for account, amount in state.coming_charges.items():
                self._ledger.defer(account, amount)
                add(state.charges, account, amount)
            state.coming_charges = {}

    def _forget_paid_charges(self) -> None:
        """Brings each client's uncollected charges down to its debt, of which they are the last."""
        due = self._ledger.due
        left = ((a, min(amount, -due.get(a, 0))) for a, amount in self._state.charges.items())
        self._state.charges = {account: amount for account, amount in left if amount > 0}

    def begin_settlement(self, payment: int) -> None:
        """Makes the profits of earlier days due, and collects the losses.

        `payment` is what the member must now bring to the clearing house.
        """
        offset: dict[str, int] = {}
        net_loss = self._make_due(offset)
        self._state.for_settlement += min(payment, max(0, net_loss))
        self.collect(self._ledger.due, offset)
        if self._may_collect() and not self.awaits_margin:
            self._ask_for_margin()
            self._ask_for_overdue_margin()
            self._ask_for_charges()

    def catch_up(self) -> None:
        """Makes profits due whose report came after the cut-off, and collects the losses."""
        offset: dict[str, int] = {}
        self._make_due(offset)
        self.cut_off()
        self.collect(self._ledger.due, offset)

    def _make_due(self, offset: dict[str, int]) -> int:
        results = self._state.results
        days = sorted(day for day in results if day <= self._clock.today)
        self._forget_paid_charges()
        self._make_charges_due()
        net_loss = sum(self._fall_due(results.pop(day), offset) for day in days)
        self._forget_paid_charges()
        return net_loss

    def _fall_due(self, results: DayResults, offset: dict[str, int]) -> int:
        """Nets one day's profits with older debts; returns the clients' net loss left to collect.

        `offset` gains each loss that was paid out of what the member owed the client.
        """
        ledger, passing_on, net_loss = self._ledger, self._passing_on, 0
        receipt, charges_met = results.own + results.without_ledger, 0
        for account, profit in results.profits.items():
            charges = self._state.charges.get(account, 0)
            before = ledger.due.get(account, 0) + charges
            ledger.defer(account, -profit)
            # The part that cancels a debt in the other direction.
            netted = min(abs(profit), abs(before)) if profit * before < 0 else 0
            if profit < 0:
                add(self._state.losses, account, -profit - netted)
            if is_own(account):
                continue
            receipt += profit
            if profit < 0:
                add(offset, account, netted)
                net_loss += -profit - netted
            else:
                net_loss -= profit
                passing_on.add_winner(account, profit - netted)
                charges_met += min(charges, profit - netted)
                if netted and account not in self._state.named:
                    passing_on.hold(0, recovered=netted)
        own = min(0, results.own) if self._market.rules.set_off else results.own
        passing_on.expect(max(0, receipt), may_keep=max(0, results.without_ledger + own))
        passing_on.expect(0, may_keep=charges_met)
        return net_loss

    def _may_collect(self) -> bool:
        """Tells whether it collects today. A member that is to fail on purpose does not."""
        return not self._treasury.is_limited(DAILY)

    def collect(self, accounts: Iterable[str], offset: Mapping[str, int] | None = None) -> None:
        """Collects what is due from these accounts, as far as their free cash goes."""
        due = self._ledger.due
        owing = {a: -due[a] for a in sorted(accounts) if due.get(a, 0) < 0}
        self.take(owing if self._may_collect() else {}, offset)

    def take(self, owing: Mapping[str, int], offset: Mapping[str, int] | None = None) -> None:
        """Collects these amounts, as far as each client's free cash goes."""
        state, free_cash = self._state, self._ledger.free_cash
        taken = {a: n for a, owed in owing.items() if (n := min(owed, free_cash(a))) > 0}
        due = self._ledger.due
        other_debts = {a: -due.get(a, 0) - state.charges[a] for a in taken if a in state.charges}
        self._payments.collect(taken)
        for account, other_debt in other_debts.items():
            for_charges = taken[account] - min(taken[account], max(0, other_debt))
            add(state.charges, account, -min(for_charges, state.charges[account]))
            add(taken, account, -for_charges)
        paid, total, for_today = dict(offset or {}), 0, 0
        for account, amount in taken.items():
            todays = min(amount, state.losses.get(account, 0))
            add(state.losses, account, -todays)
            if is_own(account):
                total += amount - todays
            else:
                add(paid, account, amount)
                total, for_today = total + amount, for_today + todays
        for_settlement = min(for_today, state.for_settlement)
        state.for_settlement -= for_settlement
        self._passing_on.hold(total - for_settlement, recovered=total - for_today)
        if paid:
            self._messaging.write(DefaultingClients(paid=paid))

    def _ask_for_margin(self) -> None:
        state, bic = self._state, self._member.bic
        if not (wanted := dict(sorted(state.losses.items()))):
            return
        form = LossCollection(for_settlement=state.for_settlement)
        if len(wanted) >= parties.LEAST_IN_A_BATCH:
            form.wanted.update(wanted)
            state.asked[""], wanted = None, {}
        self._messaging.write(form)
        for account, amount in wanted.items():
            accounts = parties.margin_account(bic, account), parties.settlement_account(bic)
            narrative = f"{Purpose.MARGIN_USED}//{account}"
            reference = self._messaging.order_payment(CLEARING_HOUSE, *accounts, amount, narrative)
            state.asked[reference] = None

    def _ask_for_overdue_margin(self) -> None:
        state, due = self._state, self._ledger.due
        state.overdue = {
            account: left
            for account, loss in sorted(state.overdue.items())
            if (left := min(loss, -due.get(account, 0) - self._paid_apart(account))) > 0
        }
        if state.overdue:
            self._messaging.write(LossCollection(overdue=state.overdue))

    def _paid_apart(self, account: str) -> int:
        """Returns the part of a debt that is today's loss, or charges."""
        return self._state.losses.get(account, 0) + self._state.charges.get(account, 0)

    def _ask_for_charges(self) -> None:
        self._forget_paid_charges()
        if self._state.charges:
            self._messaging.write(LossCollection(charges=self._state.charges))

    def take_grant(self, grant: MarginForLosses) -> None:
        """Counts the margin that stays in the settlement account as brought."""
        if grant.charges:
            self._passing_on.expect(0, may_keep=grant.charges)
            return
        if grant.overdue:
            self._passing_on.hold(0, recovered=grant.overdue)
            return
        self.take_refusal(grant.reference)
        self._state.for_settlement = max(0, self._state.for_settlement - grant.for_settlement)
        self._treasury.count_as_brought(grant.for_settlement)

    def take_refusal(self, reference: str) -> None:
        """Stops waiting for the answer to a request for spare margin."""
        self._state.asked.pop(reference, None)

    def note_margin_used(self, account: str, amount: int) -> None:
        for uncollected in (self._state.losses, self._state.overdue, self._state.charges):
            part = min(amount, uncollected.get(account, 0))
            add(uncollected, account, -part)
            amount -= part

    def note_proceeds(self, account: str, amount: int) -> None:
        """Reports the overdue losses that a client's proceeds, about to be entered, will pay.

        The clearing house sets off a named client's proceeds by itself.
        """
        debt = -self._ledger.due.get(account, 0) - self._paid_apart(account)
        paid = min(amount, debt, self._state.overdue.get(account, 0))
        if paid > 0 and not self.is_named(account):
            add(self._state.overdue, account, -paid)
            self._messaging.write(DefaultingClients(paid={account: paid}))

    def cut_off(self) -> None:
        """Ends the morning's collection. What comes in later is for a loss that is overdue."""
        for account, loss in self._state.losses.items():
            if not is_own(account):
                add(self._state.overdue, account, loss)
        self._state.losses, self._state.for_settlement = {}, 0
        self._state.asked.clear()
