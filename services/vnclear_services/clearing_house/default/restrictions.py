"""Which members have failed, which clients they have named, and when that ends (Art. 24-25, 30)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1.documents_pb2 import DebtNotice, DefaultingClients, DefaultNotice, InterestHold
from vnclear_api.v1.instructions_pb2 import DeclareFailure, ReinstateMember, WithdrawMembership
from vnclear_services.clearing_house.collateral.custody import Custody
from vnclear_services.clearing_house.core.books import Account, Books, DeclaredFailure, Place
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.obligations import Obligations
from vnclear_services.clearing_house.core.suspensions import Suspensions
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.money import add
from vnclear_services.market.parties import BANK, CLEARING_HOUSE, is_own, member_of
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market

# It rings once in a state of release 1.1.0, which told no member of its debt.
DEBTS_TIMER = "tell_of_debts"


@dataclass
class RestrictionsState:
    """The named clients, and what each default has yet to get from them."""

    # By member: the last day of payment for which it named clients, and their accounts.
    named: dict[str, tuple[date, list[str]]] = field(default_factory=dict)
    # By member in default, and by client: net losses since the first unpaid day, less what its
    # margin has given.
    clients_owe: dict[str, dict[str, int]] = field(default_factory=dict)
    # By member in default: the bank's messages that were missing when the waterfall was drawn.
    unseen: dict[str, list[str]] = field(default_factory=dict)
    # By account: margin deposited before such a draw, of which the advice came after it.
    late_margin: dict[str, int] = field(default_factory=dict)
    # The members that the bank has been told are in debt.
    debtors: dict[str, None] = field(default_factory=dict)
    # By member that keeps ledgers: the debt that it was last told of.
    told: dict[str, int] = field(default_factory=dict)
    # By account whose bonds are held for sale: what it has yet to pay for them.
    unpaid_for_bonds: dict[str, int] = field(default_factory=dict)


@dataclass
class Restrictions:
    """Blocks a failed member's own and named accounts, and frees them when its failure ends."""

    _state: RestrictionsState
    _market: Market
    _clock: Clock
    _outbox: Outbox
    _books: Books
    _messaging: Messaging
    _obligations: Obligations
    _suspensions: Suspensions
    _custody: Custody

    def name_clients(self, member: str, form: DefaultingClients) -> list[Account]:
        """Notes what clients have paid their member. Blocks the clients named, and returns them.

        An account that is not this member's client is refused. With it goes an external member's
        whole form, which gets one answer; in a scenario's event the other names stand.
        """
        payers = [self._books.account(name, member) for name in sorted(form.paid)]
        clients, refusals = [], []
        for name in dict.fromkeys(form.accounts):
            try:
                if is_own(self._books.account(name, member).id):
                    raise Refusal(Reason.OWN_ACCOUNT, name)
                clients.append(self._books.accounts[name])
            except Refusal as refusal:
                refusals.append((name, refusal))
        if refusals and (not clients or self._market.members[member].external):
            raise refusals[0][1]
        for name, cause in refusals:
            self._messaging.answer_form(member, "defaulting_clients", name, cause)
        for payer in payers:
            older = self._obligations.count_toward_loss(payer.id, max(0, form.paid[payer.id]))
            if older:
                self.note_overdue_paid(payer, older)
        if clients:
            self._keep_named(member, (*self.named(member), *clients))
        for client in clients:
            self._suspensions.block(client, True)
        return clients

    def note_overdue_paid(self, client: Account, amount: int) -> None:
        """Counts a client's payment toward its earlier losses, and then toward its held bonds."""
        if for_losses := min(amount, self.owed_by_client(client)):
            self.note_given(client.id, for_losses)
        unpaid = self._state.unpaid_for_bonds
        if client.id in unpaid:
            add(unpaid, client.id, -min(amount - for_losses, unpaid[client.id]))
            if client.id not in unpaid:
                self._release_bonds(client)

    def note_held_bonds(self, buyer: str, unpaid: int) -> None:
        add(self._state.unpaid_for_bonds, buyer, unpaid)

    def _release_bonds(self, account: Account) -> None:
        self._state.unpaid_for_bonds.pop(account.id, None)
        if self._books.holds_securities(account.id):
            self._custody.move_all(
                (account.id, Place.FOR_SALE), (account.id, Place.AVAILABLE), "released"
            )

    def _keep_named(self, member: str, clients: Iterable[Account]) -> None:
        """Keeps clients named for every payment that their member has been told to make."""
        days = (payment.due for payment in self._obligations.due_from(member))
        names = sorted({client.id for client in clients})
        self._state.named[member] = max(days, default=self._clock.today), names

    def named(self, member: str) -> list[Account]:
        _, names = self._state.named.get(member, (date.min, []))
        return [self._books.accounts[name] for name in names if name in self._books.accounts]

    def free_those_who_paid(self) -> None:
        """Frees the named clients of each member that has paid after all (assumed)."""
        for member in list(self._state.named):
            self._free_if_paid(member)

    def _free_if_paid(self, member: str) -> None:
        until, _ = self._state.named.get(member, (date.min, []))
        may_fail = any(payment.due <= until for payment in self._obligations.due_from(member))
        if not may_fail and member not in self._state.clients_owe:
            for client in self.named(member):
                self._suspensions.block(client, False)
            self._state.named.pop(member, None)

    def note_results(self, results: Mapping[str, int], short: Iterable[str]) -> None:
        """Adds a day's profit, by account, to the tally of each member in default or now short."""
        tallies = self._state.clients_owe
        for member in short:
            tallies.setdefault(member, {})
        if not tallies:
            return
        for account, profit in results.items():
            if member_of(account) in tallies and not is_own(account):
                tally = tallies[member_of(account)]
                # A ledger is credited with any gain beyond what the client owes.
                has_ledger = account in self._books.ledgers
                add(tally, account, -min(profit, tally.get(account, 0)) if has_ledger else -profit)

    def owed_by_client(self, client: Account) -> int:
        return max(0, self._state.clients_owe.get(client.member, {}).get(client.id, 0))

    def note_given(self, client: str, amount: int) -> None:
        add(self._state.clients_owe.setdefault(member_of(client), {}), client, -amount)

    def begin_default(self, member: str, notice: DefaultNotice) -> None:
        self._state.clients_owe.setdefault(member, {})
        self._state.unseen[member] = self._messaging.mt.missing(BANK)
        self._restrict(member, notice)
        self.tell_of_debt(member)

    def note_deposit(self, account: str, reference: str, amount: int) -> None:
        if reference in self._state.unseen.get(member_of(account), ()):
            add(self._state.late_margin, account, amount)

    def take_late_margin(self, account: Account, most: int) -> int:
        """Returns the cash that the waterfall would have drawn, had its advice come in time."""
        if not is_own(account.id):
            most = min(most, self.owed_by_client(account))
        late = max(0, min(most, self._state.late_margin.get(account.id, 0), account.free_cash))
        add(self._state.late_margin, account.id, -late)
        return late

    def _restrict(self, member: str, notice: DefaultNotice) -> None:
        standing = self._books.members[member]
        if not standing.restricted:
            standing.restricted, standing.failed_on = True, self._clock.today
        if deadline := self.porting_deadline(member):
            notice.porting_deadline = str(deadline)
        self._messaging.write_to(member, notice)
        self._tell_bank(member)
        for account in (*self._books.own_accounts(member), *self.named(member)):
            self._suspensions.block(account, True)

    def porting_deadline(self, member: str) -> date | None:
        """Returns the last day for a failed member's clients to move, if the rules set one."""
        standing, days = self._books.members[member], self._market.rules.porting_days
        if days is None or not standing.restricted or not standing.failed_on:
            return None
        return self._market.calendar.shift(standing.failed_on, days)

    def end_default(self, member: str, by_itself: bool = True) -> None:
        """Ends a member's default. A bankruptcy or a suspension outlasts that.

        Unless the member ended the default `by_itself`, its named clients answer for what it has
        been told to pay, as do those that it has named for that very payment.
        """
        if not by_itself and (named := self.named(member)):
            self._keep_named(member, named)
        self._state.clients_owe.pop(member, None)
        self._state.unseen.pop(member, None)
        for account in self._books.accounts_of(member):
            self._state.late_margin.pop(account.id, None)
            self._release_bonds(account)
        self._free_if_paid(member)
        standing = self._books.members[member]
        standing.restricted = standing.struck_off
        self._tell_bank(member)
        if standing.restricted:
            return
        still_named = {client.id for client in self.named(member)}
        for account in self._books.accounts_of(member):
            account.closed_out = False
            self._suspensions.block(account, account.id in still_named)
            self._suspensions.update(account)

    def update_debtors(self) -> None:
        """Tells the bank of each member that has come into debt, or out of it."""
        for member, standing in self._books.members.items():
            in_debt = standing.restricted and self._obligations.owed_by(member) > 0
            if in_debt != (member in self._state.debtors):
                self._tell_bank(member)
            self.tell_of_debt(member)

    def tell_of_debt(self, member: str) -> None:
        """Tells a member of any change in its debt, if it has clients whose cash may repay that."""
        if not self._books.ledgers:
            return
        owed = self._obligations.owed_by(member)
        change = owed - self._state.told.get(member, 0)
        if change and any(account.startswith(member) for account in self._books.ledgers):
            add(self._state.told, member, change)
            self._messaging.write_to(member, DebtNotice(owed=owed))

    def _tell_bank(self, member: str) -> None:
        """Tells the bank whether a member is in debt, and whether to withhold its interest.

        Assumed: a failed or leaving member's interest on margin is withheld (Art. 14.2).
        """
        standing, in_debt = self._books.members[member], self._obligations.owed_by(member) > 0
        self._state.debtors.pop(member, None)
        if in_debt:
            self._state.debtors[member] = None
        withheld = standing.restricted or standing.withdrawing
        hold = InterestHold(bic=self._market.bics[member], withheld=withheld, in_debt=in_debt)
        self._outbox.document(CLEARING_HOUSE, BANK, hold)

    def declare(self, event: DeclareFailure) -> None:
        """Takes notice of a member's bankruptcy or suspension.

        Assumed for Art. 24.3-4: the steps of a default, a business day later.
        """
        today, member = self._clock.today, event.member
        if self._books.members[member].struck_off or member in self._books.declared:
            raise Refusal(Reason.NO_EFFECT, f"the failure of {member} is already declared")
        if self._market.calendar.shift(today, 1) > self._market.setup.end:
            raise Refusal(Reason.NO_EFFECT, "it acts on the next business day, after the run's end")
        self._books.declared[member] = DeclaredFailure(today, event.cause or "bankruptcy")

    def open_day(self) -> None:
        """Acts on the failures declared earlier, whose clients may then only close (Art. 30)."""
        for member, failure in list(self._books.declared.items()):
            if failure.day < self._clock.today:
                del self._books.declared[member]
                self._books.members[member].struck_off = True
                self._restrict(member, DefaultNotice(cause=failure.cause))
        for member, standing in self._books.members.items():
            if standing.struck_off:
                for account in self._books.accounts_of(member):
                    self._suspensions.update(account)

    def withdraw_membership(self, event: WithdrawMembership) -> None:
        if self._books.members[event.member].withdrawing:
            raise Refusal(Reason.NO_EFFECT, f"{event.member} is already withdrawing")
        self._books.members[event.member].withdrawing = True
        self._tell_bank(event.member)

    def reinstate(self, event: ReinstateMember) -> None:
        if not self._books.members[event.member].restricted:
            raise Refusal(Reason.MEMBER_NOT_RESTRICTED, event.member)
        if owed := self._obligations.owed_by(event.member):
            raise Refusal(Reason.MEMBER_IN_DEBT, f"{owed:,}")
        self._books.members[event.member].struck_off = False
        self.end_default(event.member)
