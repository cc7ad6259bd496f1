"""A member's failure: drawing on the waterfall, notices and restrictions (Art. 24-25, 30)."""

from dataclasses import dataclass, field
from datetime import date

from vnclear_api.v1.documents_pb2 import (
    DefaultingClients,
    DefaultNotice,
    FundUseNotice,
    InterestHold,
)
from vnclear_api.v1.instructions_pb2 import DeclareFailure, ReinstateMember, WithdrawMembership
from vnclear_services.clearing_house.bank_link import BankLink
from vnclear_services.clearing_house.books import Account
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.clearing_house.monitoring import Monitoring
from vnclear_services.clearing_house.recovery import Recovery
from vnclear_services.clearing_house.waterfall import Defaulter, Draw, waterfall
from vnclear_services.market import parties
from vnclear_services.market.money import add
from vnclear_services.market.parties import BANK, CLEARING_HOUSE, is_own
from vnclear_services.market.reasons import Reason, Refusal


@dataclass
class DefaultsState:
    # By member: the day for which it named clients, and their accounts.
    named: dict[str, tuple[date, list[str]]] = field(default_factory=dict)
    # Bankruptcies and suspensions to act on as a later business day opens: day, member, cause.
    declared: list[tuple[date, str, str]] = field(default_factory=list)
    # Members whose restrictions no repayment can lift.
    bankrupt_or_suspended: dict[str, None] = field(default_factory=dict)


class Defaults:
    def __init__(
        self,
        desk: Desk,
        state: DefaultsState,
        bank: BankLink,
        monitoring: Monitoring,
        recovery: Recovery,
    ) -> None:
        self._desk = desk
        self._books = desk.books
        self._state = state
        self._bank = bank
        self._monitoring = monitoring
        self.recovery = recovery
        recovery.on_repaid = self._repaid

    def name_clients(self, member: str, form: DefaultingClients) -> None:
        """An account that is not this member's client is refused, and the others stand."""
        desk, names = self._desk, []
        for name in form.accounts:
            try:
                if is_own(desk.account(name, member).id):
                    raise Refusal(Reason.OWN_ACCOUNT, name)
                names.append(name)
            except Refusal as refusal:
                desk.post.refuse(CLEARING_HOUSE, "defaulting_clients", refusal, name)
        earlier = [account.id for account in self.named(member)]
        day = desk.market.calendar.roll_forward(desk.post.today)
        self._state.named[member] = day, sorted({*earlier, *names})

    def named(self, member: str) -> list[Account]:
        day, names = self._state.named.get(member, (date.min, []))
        accounts = self._books.accounts
        return [accounts[n] for n in names if n in accounts] if day >= self._desk.post.today else []

    def _own_accounts(self, member: str) -> list[Account]:
        return [account for account in self._desk.accounts_of(member) if is_own(account.id)]

    def plan(self, shortfalls: dict[str, int], payable: dict[str, int]) -> list[Draw]:
        """Works out the draws, given what each client owes, and changes nothing."""
        books = self._books
        defaulters = [
            Defaulter(
                member,
                shortfall,
                {account.id: account.free_cash for account in self._own_accounts(member)},
                {
                    a.id: min(a.free_cash, payable.get(a.id, 0))
                    for a in self.named(member)
                    if not a.moving_to
                },
            )
            for member, shortfall in shortfalls.items()
        ]
        funds = {name: member.fund for name, member in books.members.items()}
        withdrawing = [name for name, member in books.members.items() if member.withdrawing]
        return waterfall(defaulters, funds, withdrawing, books.risk_fund, books.capital)

    def apply(self, draws: list[Draw], cause: str) -> None:
        """Moves the cash into the defaulters' settlement accounts, and gives notice (form 07)."""
        desk = self._desk
        notices: dict[str, DefaultNotice] = {}
        from_fund: dict[str, int] = {}
        for draw in draws:
            desk.post.record("defaults", desk.post.date, *draw)
            notice = notices.setdefault(draw.defaulter, DefaultNotice(cause=cause))
            notice.draws.add(layer=draw.layer, payer=draw.payer, amount=draw.amount)
            if draw.layer != "uncovered":
                self._take(draw, from_fund)
                self.recovery.add_claim(draw.defaulter, draw.layer, draw.payer or "", draw.amount)
        for member, amount in from_fund.items():
            target = self._bank.settlement_account(member)
            self._bank.instruct(parties.CLEARING_FUND, target, amount, "FUND")
        for member, notice in notices.items():
            desk.write_to(member, notice)
            self._restrict(member)

    def _take(self, draw: Draw, from_fund: dict[str, int]) -> None:
        target, amount = self._bank.settlement_account(draw.defaulter), draw.amount
        if draw.layer == "risk_fund":
            self._books.risk_fund -= amount
            self._bank.write_letter(parties.RISK_FUND, target, amount, "RISKFUND")
        elif draw.layer == "capital":
            self._books.capital -= amount
            self._bank.write_letter(parties.CAPITAL, target, amount, "CAPITAL")
        elif draw.payer in self._books.members:
            self._books.members[draw.payer].fund -= amount
            add(from_fund, draw.defaulter, amount)
            if draw.layer == "other_funds":
                self._desk.write_to(
                    draw.payer, FundUseNotice(defaulter=draw.defaulter, amount=amount)
                )
        elif draw.payer:
            account = self._books.accounts[draw.payer]
            account.leaving += amount
            source = self._bank.margin_account(account.id)
            self._bank.instruct(source, target, amount, f"IM2VM//{account.id}")
            self._monitoring.check(account)

    def _restrict(self, member: str) -> None:
        self._books.members[member].restricted = True
        self._update_interest(member)
        for account in (*self._own_accounts(member), *self.named(member)):
            self._monitoring.block(account, True)

    def _repaid(self, member: str) -> None:
        if member not in self._state.bankrupt_or_suspended:
            self._lift(member)

    def _lift(self, member: str) -> None:
        self._books.members[member].restricted = False
        self._update_interest(member)
        for account in self._desk.accounts_of(member):
            self._monitoring.block(account, False)

    def _update_interest(self, member: str) -> None:
        """Assumed: a failed or leaving member's interest on margin is withheld (Art. 14.2)."""
        standing, bic = self._books.members[member], self._desk.market.bics[member]
        hold = InterestHold(bic=bic, withheld=standing.restricted or standing.withdrawing)
        self._desk.post.document(CLEARING_HOUSE, BANK, hold)

    def declare(self, event: DeclareFailure) -> None:
        """Assumed for Art. 24.3-4: the steps of a default, a business day later."""
        self._state.declared.append(
            (self._desk.post.today, event.member, event.cause or "bankruptcy")
        )

    def open_day(self) -> None:
        for entry in [entry for entry in self._state.declared if entry[0] < self._desk.post.today]:
            self._state.declared.remove(entry)
            _, member, cause = entry
            self._state.bankrupt_or_suspended[member] = None
            self._desk.write_to(member, DefaultNotice(cause=cause))
            self._restrict(member)

    def withdraw_membership(self, event: WithdrawMembership) -> None:
        self._books.members[event.member].withdrawing = True
        self._update_interest(event.member)

    def reinstate(self, event: ReinstateMember) -> None:
        if not self._books.members[event.member].restricted:
            raise Refusal(Reason.MEMBER_NOT_RESTRICTED, event.member)
        if owed := self.recovery.owed(event.member):
            raise Refusal(Reason.MEMBER_IN_DEBT, f"{owed:,}")
        self._state.bankrupt_or_suspended.pop(event.member, None)
        self._lift(event.member)
