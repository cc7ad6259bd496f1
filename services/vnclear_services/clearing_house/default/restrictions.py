"""Which members have failed, which clients they have named, and when that ends (Art. 24-25, 30)."""

from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1.documents_pb2 import DefaultingClients, DefaultNotice, InterestHold
from vnclear_api.v1.instructions_pb2 import DeclareFailure, ReinstateMember, WithdrawMembership
from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.obligations import Obligations
from vnclear_services.clearing_house.core.suspensions import Suspensions
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.parties import BANK, CLEARING_HOUSE, is_own
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market


@dataclass
class RestrictionsState:
    # By member: the day for which it named clients, and their accounts.
    named: dict[str, tuple[date, list[str]]] = field(default_factory=dict)
    # Bankruptcies and suspensions to act on as a later business day opens: day, member, cause.
    declared: list[tuple[date, str, str]] = field(default_factory=list)
    # Members whose restrictions no repayment can lift.
    bankrupt_or_suspended: dict[str, None] = field(default_factory=dict)


@dataclass
class Restrictions:
    _state: RestrictionsState
    _market: Market
    _clock: Clock
    _outbox: Outbox
    _books: Books
    _messaging: Messaging
    _obligations: Obligations
    _suspensions: Suspensions

    def name_clients(self, member: str, form: DefaultingClients) -> None:
        """An account that is not this member's client is refused, and the others stand."""
        names = []
        for name in form.accounts:
            try:
                if is_own(self._books.account(name, member).id):
                    raise Refusal(Reason.OWN_ACCOUNT, name)
                names.append(name)
            except Refusal as refusal:
                self._outbox.refuse(CLEARING_HOUSE, "defaulting_clients", refusal, name)
        earlier = [account.id for account in self.named(member)]
        day = self._market.calendar.roll_forward(self._clock.today)
        self._state.named[member] = day, sorted({*earlier, *names})

    def named(self, member: str) -> list[Account]:
        day, names = self._state.named.get(member, (date.min, []))
        accounts = self._books.accounts
        return [accounts[n] for n in names if n in accounts] if day >= self._clock.today else []

    def restrict(self, member: str) -> None:
        self._books.members[member].restricted = True
        self._update_interest(member)
        for account in (*self._books.own_accounts(member), *self.named(member)):
            self._suspensions.block(account, True)

    def repaid(self, member: str) -> None:
        if member not in self._state.bankrupt_or_suspended:
            self._lift(member)

    def _lift(self, member: str) -> None:
        self._books.members[member].restricted = False
        self._update_interest(member)
        for account in self._books.accounts_of(member):
            self._suspensions.block(account, False)

    def _update_interest(self, member: str) -> None:
        """Assumed: a failed or leaving member's interest on margin is withheld (Art. 14.2)."""
        standing, bic = self._books.members[member], self._market.bics[member]
        hold = InterestHold(bic=bic, withheld=standing.restricted or standing.withdrawing)
        self._outbox.document(CLEARING_HOUSE, BANK, hold)

    def declare(self, event: DeclareFailure) -> None:
        """Assumed for Art. 24.3-4: the steps of a default, a business day later."""
        self._state.declared.append((self._clock.today, event.member, event.cause or "bankruptcy"))

    def open_day(self) -> None:
        for entry in [entry for entry in self._state.declared if entry[0] < self._clock.today]:
            self._state.declared.remove(entry)
            _, member, cause = entry
            self._state.bankrupt_or_suspended[member] = None
            self._messaging.write_to(member, DefaultNotice(cause=cause))
            self.restrict(member)

    def withdraw_membership(self, event: WithdrawMembership) -> None:
        self._books.members[event.member].withdrawing = True
        self._update_interest(event.member)

    def reinstate(self, event: ReinstateMember) -> None:
        if not self._books.members[event.member].restricted:
            raise Refusal(Reason.MEMBER_NOT_RESTRICTED, event.member)
        if owed := self._obligations.owed_by(event.member):
            raise Refusal(Reason.MEMBER_IN_DEBT, f"{owed:,}")
        self._state.bankrupt_or_suspended.pop(event.member, None)
        self._lift(event.member)
