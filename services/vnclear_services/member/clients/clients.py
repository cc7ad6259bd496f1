"""All that a member does with the money of its clients that have a ledger."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1 import documents_pb2 as documents
from vnclear_api.v1.instructions_pb2 import PayOut
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.client_entries import EntryKind
from vnclear_services.market.parties import (
    BANK,
    OUTSIDE,
    REST_OF_MARKET,
    Purpose,
    client_account,
    is_own,
    member_of,
)
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.setup import MemberSetup
from vnclear_services.market.tables import ClientRow
from vnclear_services.member.clients.charges import Charges, ChargesState
from vnclear_services.member.clients.collection import Collection, CollectionState
from vnclear_services.member.clients.free_cash import FreeCashPayments, FreeCashState
from vnclear_services.member.clients.ledger import Balances, ClientLedger, LedgerState
from vnclear_services.member.clients.passing_on import PassingOn, PassingOnState
from vnclear_services.member.clients.remittances import Remittances, RemittancesState
from vnclear_services.member.clients.use import Use, UseState
from vnclear_services.member.core.member_books import MemberBooks
from vnclear_services.member.core.messaging import Handlers, MemberMessaging
from vnclear_services.member.core.treasury import DELIVERY, Treasury
from vnclear_services.wire.mt import layouts


@dataclass
class ClientsState:
    """The ledgers, and the state of each procedure that works on them."""

    ledger: LedgerState = field(default_factory=LedgerState)
    payments: FreeCashState = field(default_factory=FreeCashState)
    passing_on: PassingOnState = field(default_factory=PassingOnState)
    collection: CollectionState = field(default_factory=CollectionState)
    charges: ChargesState = field(default_factory=ChargesState)
    remittances: RemittancesState = field(default_factory=RemittancesState)
    use: UseState = field(default_factory=UseState)
    # The figures of the last `OwnCash`.
    told_bank: tuple[int, int] | None = None
    # By account whose client has moved: its new account.
    moved_to: dict[str, str] = field(default_factory=dict)


def opening_clients(member: MemberSetup) -> ClientsState:
    accounts = sorted((a for a in member.accounts if a.cash is not None), key=lambda a: a.id)
    balances = {a.id: Balances(a.cash or 0, a.margin, -(a.owes or 0)) for a in accounts}
    # Assumed: what a client owes at the start is an unpaid loss, which its spare margin can pay.
    overdue = {a.id: a.owes for a in accounts if a.owes and not is_own(a.id)}
    return ClientsState(LedgerState(balances), collection=CollectionState(overdue=overdue))


class Clients:
    """Enters each movement of a client's money, and has what follows from it collected or paid."""

    def __init__(
        self,
        state: ClientsState,
        market: Market,
        outbox: Outbox,
        member: MemberSetup,
        books: MemberBooks,
        messaging: MemberMessaging,
        treasury: Treasury,
    ) -> None:
        self._state = state
        self._market = market
        self._messaging = messaging
        self._member = member
        self._books = books
        self._treasury = treasury
        self.ledger = ledger = ClientLedger(state.ledger, member.id, outbox)
        self._payments = payments = FreeCashPayments(
            state.payments, member, books, messaging, ledger
        )
        self.passing_on = passing_on = PassingOn(
            state.passing_on, market, outbox.clock, books, treasury, ledger, payments
        )
        self.collection = Collection(
            state.collection,
            market,
            outbox.clock,
            member,
            messaging,
            treasury,
            ledger,
            payments,
            passing_on,
        )
        self.use = Use(state.use, market, outbox.clock, member, books, ledger)
        self.remittances = Remittances(state.remittances, outbox, member, treasury, passing_on)
        self.charges = Charges(
            state.charges, market, outbox, member, books, ledger, self.collection, self.remittances
        )
        is_rest = market.rest and member.id == REST_OF_MARKET
        self._has_charges = bool(member.terms or market.rules.charges) and not is_rest
        treasury.before_enquiry = self._tell_bank
        rules = market.rules
        self._may_be_debited = bool(rules.assessment_multiple) or rules.replenish_days is not None
        self.handlers: Handlers = {
            "client_payment": self._take_payment,
            "client_moved": self._take_move,
            "margin_for_losses": self._take_margin_for_losses,
            "free_cash_batch": self._take_refused_batch,
            "debt_notice": lambda notice: passing_on.take_debt(notice.owed),
            "ledger_opened": self._open_ledger,
            "pay_out": self._pay_out,
        }
        if self._has_charges:
            self.handlers[layouts.TRADE] = self.charges.take_trade
        if self._has_charges and rules.charges:
            self.handlers["POSITION"] = self.charges.take_positions
            self.handlers["COLLATERAL"] = self.charges.take_collateral

    def rows(self) -> Iterator[ClientRow]:
        use = self.use
        return self.ledger.rows(lambda a: use.figures(a) if use.applies_to(a) else (None, None))

    def enter_profits(self, day: date, profits: Mapping[str, int], statement: str) -> None:
        self.collection.enter_profits(day, profits, statement)
        self.use.note_entered(day, profits)

    def before_carry(self, day: date) -> None:
        """Does what needs a day's last positions, at its settlement prices."""
        self.use.note_carry(day)
        if self._has_charges:
            self.charges.charge_expiries(day)

    def charge(self) -> None:
        if self._has_charges:
            self.charges.close_day()

    def finish_charges(self, unannounced: Iterable[tuple[str, date, str]]) -> None:
        """Enters the day's charges at the close, with those of reports whose MT598 is late."""
        if self._has_charges:
            for report, day, text in unannounced:
                if report in ("POSITION", "COLLATERAL") and report in self.handlers:
                    self.handlers[report]((day, text))
            self.charges.stop_waiting()

    def _open_ledger(self, notice: documents.LedgerOpened) -> None:
        if notice.account not in self.ledger:
            self.ledger.open(notice.account, 0, "", (date.fromisoformat(notice.date), ""))

    def _pay_out(self, event: PayOut) -> None:
        """Orders a client's free cash out of the market. The bank's notice enters it."""
        account, amount = event.account, event.amount
        if account not in self.ledger:
            raise Refusal(Reason.NO_EFFECT, f"{account} has no `cash`, so no ledger")
        if amount > (spare := self.spare_free_cash(account)):
            raise Refusal(Reason.INSUFFICIENT_CASH, f"{account} has {spare:,} beyond its debts")
        self.use.check_safe(account, less_assets=amount)
        debit = client_account(self._member.bic, account)
        reference = self._messaging.order_payment(BANK, debit, OUTSIDE, amount, Purpose.CASH)
        self.use.begin_pay_out(reference, account, amount)

    def guard_cash(self) -> None:
        """Keeps the bank told whose cash is whose, where it may debit the member unasked."""
        if self._may_be_debited:
            self._tell_bank()

    def _tell_bank(self) -> None:
        own, for_clients = self._treasury.own_cash, self.ledger.claims + self._books.held
        if self.ledger and (own, for_clients) != self._state.told_bank:
            self._state.told_bank = own, for_clients
            self._messaging.write(documents.OwnCash(own=own, for_clients=for_clients), BANK)

    def settle(self) -> None:
        """Collects and pays all that is due. It also tries again what the bank has refused."""
        self.passing_on.stop_waiting()
        self.collection.collect(self.ledger.due)
        self.passing_on.pass_on()

    def close_day(self) -> None:
        self.collection.cut_off()
        for account in list(self.ledger.aside(EntryKind.COMPENSATION)):
            self.passing_on.add_winner(
                account, self.ledger.release(EntryKind.COMPENSATION, account)
            )
        self.settle()

    def spare_free_cash(self, account: str) -> int:
        """Returns the free cash that a client has beyond what it owes, due or not."""
        if account not in self.ledger:
            return 0
        free_cash = self.ledger.free_cash(account) - self.use.leaving(account)
        return max(0, free_cash + min(0, self.ledger.owed(account)))

    def take_free_cash(self, purpose: str, account: str, wanted: int) -> int:
        """Takes a client's free cash for a payment in its name; returns how much there was."""
        if account not in self.ledger:
            return 0
        taken = max(0, min(wanted, self.ledger.free_cash(account)))
        self._payments.collect_at_once(account, taken)
        self.ledger.set_aside(purpose, account, taken)
        return taken

    def give_back(self, purpose: str, account: str) -> None:
        """Returns what was set aside for a payment that is not made after all."""
        if account in self.ledger.aside(purpose):
            self._return(account, self.ledger.release(purpose, account))

    def _return(self, account: str, amount: int) -> None:
        """Puts cash back in full, so that any debt is collected, and reported, as usual."""
        if amount > 0:
            self._payments.credit({account: amount})
            self.collection.collect([account])

    def begin_deposit(self, account: str, amount: int, straight_from_free_cash: str = "") -> None:
        """Takes a deposit from free cash, as far as that goes, and waits for its confirmation.

        `straight_from_free_cash` is the reference of a payment that has already taken all of it.
        """
        if straight_from_free_cash:
            self._payments.note_collected(account, amount, straight_from_free_cash)
        else:
            self._payments.collect_at_once(account, min(amount, self.ledger.free_cash(account)))
        self.ledger.defer(account, amount)

    def end_deposit(self, account: str, amount: int, back_to_free_cash: int) -> None:
        """Ends the wait for a deposit, and gives back what a failed one took from free cash."""
        self.ledger.defer(account, -amount)
        self._return(account, back_to_free_cash)

    def note_deposit(self, account: str, amount: int, reference: str) -> None:
        """Enters cash that has reached a client's margin: a deposit, or a draw given back."""
        if self.ledger.is_news(account, reference):
            self.ledger.enter(account, EntryKind.DEPOSIT, reference, margin=amount, owed=-amount)
            if short := min(self.ledger.aside(EntryKind.BONDS).get(account, 0), amount):
                unpaid = max(0, -self.ledger.due.get(account, 0))
                self.ledger.set_aside(EntryKind.BONDS, account, -min(short, unpaid))

    def note_withdrawal(
        self, account: str, amount: int, reference: str, *, to_free_cash: bool
    ) -> None:
        if self.ledger.is_news(account, reference):
            free_cash, owed = (amount, 0) if to_free_cash else (0, amount)
            self.ledger.enter(account, EntryKind.WITHDRAWAL, reference, free_cash, -amount, owed)
            self._take_late_cash(account, free_cash)

    def _take_late_cash(self, account: str, amount: int) -> None:
        """Collects from new free cash. What was the client's before it moved goes after it."""
        self.collection.collect([account])
        if new_account := self._state.moved_to.get(account):
            self._send_after_client(account, new_account, amount)

    def _send_after_client(self, account: str, new_account: str, most: int) -> None:
        bic = self._market.bics[member_of(new_account)]
        self._payments.send_after_client(account, new_account, bic, most)

    def note_margin_used(self, account: str, amount: int, reference: str) -> None:
        """Enters margin that the clearing house has used, at the first of its two notices."""
        if account in self.ledger and self.ledger.is_first_notice(reference):
            self._enter_margin_used(account, amount, reference)

    def _enter_margin_used(self, account: str, amount: int, reference: str) -> None:
        """Enters margin that paid a client's loss. Any more is for the bonds that it is buying."""
        if self.ledger.is_news(account, reference):
            self.ledger.enter(
                account, EntryKind.MARGIN_USED, reference, margin=-amount, owed=amount
            )
            self.collection.note_margin_used(account, amount)
            if account in self.ledger.aside(EntryKind.BONDS):
                beyond_losses = min(amount, max(0, self.ledger.due.get(account, 0)))
                self.ledger.set_aside(EntryKind.BONDS, account, beyond_losses)

    def collect_for_bonds(self, purchases: Mapping[str, int], payment: int) -> None:
        """Takes buyers' free cash for the member's payment, up to the clients' own net purchase.

        `purchases` has what each account pays or, below zero, receives.
        """
        with_ledger = {a: n for a, n in sorted(purchases.items()) if a in self.ledger}
        wanted = (
            0 if self._treasury.is_limited(DELIVERY) else min(payment, sum(with_ledger.values()))
        )
        for account, price in with_ledger.items():
            if price > 0:
                # A named client's margin pays for its bonds, which must not be paid for twice.
                most = 0 if self.collection.is_named(account) else min(price, wanted)
                wanted -= self.take_free_cash(EntryKind.BONDS, account, most)

    def take_refusal(self, reference: str) -> bool:
        """Reverses a refused payment of free cash; returns whether the reference was of one."""
        self.remittances.take_refusal(reference)
        self.use.end_pay_out(reference)
        changes = self._payments.refused(reference)
        self.passing_on.note_reversals(changes)
        return bool(changes)

    def _take_refused_batch(self, batch: documents.FreeCashBatch) -> None:
        changes = dict(zip(batch.accounts, batch.amounts, strict=True))
        self.passing_on.note_reversals(self._payments.reverse(batch.reference, changes))

    def _take_margin_for_losses(self, answer: documents.MarginForLosses) -> None:
        if not answer.paid:
            self.collection.take_grant(answer)
        for account, amount in sorted(answer.paid.items()):
            self._books.client(account).cash -= amount
            self._enter_margin_used(account, amount, answer.reference)

    def _take_payment(self, payment: documents.ClientPayment) -> None:
        account, kind, amount = payment.account, EntryKind(payment.kind), payment.amount
        if kind is EntryKind.MARGIN_USED:
            self.note_margin_used(account, -amount, payment.reference)
            return
        if kind is EntryKind.PAID_OUT:
            self.use.end_pay_out(self.use.pay_out_of(account, -amount))
        if payment.in_free_cash:
            self.ledger.enter(account, kind, payment.reference, free_cash=amount)
            self._take_late_cash(account, amount if kind is EntryKind.MOVE else 0)
            return
        self.collection.note_proceeds(account, amount)
        self.ledger.enter(account, kind, payment.reference, owed=amount)
        released = self.ledger.release(kind, account)
        if kind in (EntryKind.BONDS, EntryKind.COMPENSATION):
            self.passing_on.add_winner(account, amount + released)

    def _take_move(self, move: documents.ClientMoved) -> None:
        is_leaving = member_of(move.account) == self._member.id
        if date.fromisoformat(move.date) > self.use.carried:
            account, profit = (move.account, -move.profit) if is_leaving else (move.to, move.profit)
            self.use.note_move(account, profit)
        if is_leaving:
            self._move_out(move)
            return
        if move.to not in self.ledger:
            since = date.fromisoformat(move.date), move.next_reference
            self.ledger.open(move.to, move.margin_before, move.account, since)
        self._state.moved_to.pop(move.to, None)
        self._books.client(move.to).foreign |= move.foreign
        self.ledger.enter(move.to, EntryKind.MOVE, move.account, margin=move.margin)

    def _move_out(self, move: documents.ClientMoved) -> None:
        """Sends a client's free cash after it, less what it owes."""
        account = move.account
        if account in self.ledger:
            self.ledger.enter(account, EntryKind.MOVE, move.to, margin=-move.margin)
            due = self.ledger.due.get(account, 0)
            self.collection.take({account: -due})
            self._state.moved_to[account] = move.to
            self._send_after_client(account, move.to, self.ledger.free_cash(account))
