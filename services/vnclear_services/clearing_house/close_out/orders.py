"""Having another member close an account's positions (Art. 13.3.b, 25.4.c, 28.3.b)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from vnclear_api.v1.instructions_pb2 import CloseOut as CloseOutEvent
from vnclear_services.clearing_house.close_out.mandates import (
    Cause,
    Mandate,
    Mandates,
    MandateState,
)
from vnclear_services.clearing_house.close_out.methods import ClosingMethod, TakeOver
from vnclear_services.clearing_house.close_out.substitutes import Substitutes
from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.deadlines import Deadlines
from vnclear_services.clearing_house.core.suspensions import Suspensions
from vnclear_services.clearing_house.default.restrictions import Restrictions
from vnclear_services.clearing_house.margin.monitoring import MARGIN, Monitoring
from vnclear_services.clearing_house.margin.watch import Watch
from vnclear_services.clearing_house.pricing.prices import Pricing
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.clock import clock_text
from vnclear_services.market.money import hundredths
from vnclear_services.market.parties import CLEARING_HOUSE, is_own
from vnclear_services.market.reasons import Reason, Refusal


@dataclass
class CloseOuts:
    """Turns orders and old breaches into mandates, and has each method work on them."""

    _clock: Clock
    _outbox: Outbox
    _books: Books
    _deadlines: Deadlines
    _suspensions: Suspensions
    _monitoring: Monitoring
    _watch: Watch
    _pricing: Pricing
    _restrictions: Restrictions
    _mandates: Mandates
    _substitutes: Substitutes
    _take_over: TakeOver
    _methods: Sequence[ClosingMethod]

    def session_opens(self) -> None:
        for method in self._methods:
            method.session_opens()

    def trading_ends(self) -> None:
        if self._deadlines.in_time(self._watch.last_close_out):
            self._close_clients_not_moved()
        for method in self._methods:
            method.trading_ends()

    def _close_clients_not_moved(self) -> None:
        """Orders out the positions of each failed member's clients, once their days to move end."""
        for member in self._books.members:
            deadline = self._restrictions.porting_deadline(member)
            if deadline and deadline <= self._clock.today:
                clients = (a for a in self._books.accounts_of(member) if not is_own(a.id))
                self.close_all(clients, Cause.PORTING_DEADLINE)

    def close_all(self, accounts: Iterable[Account], cause: Cause, substitute: str = "") -> None:
        """Orders out all that these accounts hold, unless orders for all of it stand already.

        The substitute given comes first. If no member can act yet, that is said, and the order
        stands all the same.
        """
        for account in accounts:
            wanted = self._mandates.draft(account)
            if any(each.quantity > self._mandates.already_ordered(each) for each in wanted):
                for mandate in wanted:
                    mandate.state, mandate.cause = MandateState.ORDERED, cause
                self._stop_opening(account)
                others = self._mandates.others(wanted)
                self._mandates.put_in_force(wanted)
                if self._substitutes.confirm(wanted, {}, substitute, others):
                    self._begin(wanted)

    def require_hours(self, until: int | None = None) -> None:
        """Refuses a close-out, now or at a later time of day, that margin could not follow."""
        last = self._watch.last_close_out
        if not self._deadlines.in_time(last) or self._pricing.is_published:
            raise Refusal(Reason.OUTSIDE_HOURS)
        if until is not None and not self._clock.time_of_day <= until <= last:
            raise Refusal(Reason.OUTSIDE_HOURS, f"it must close from now to {clock_text(last)}")

    def act_on_old_breaches(self) -> None:
        """Closes out each account whose breach has outlasted the days to cure it.

        A position breach is cut to just under the limit. A blocked account waits for an order.
        """
        for account, subject in self._monitoring.overdue():
            if account.blocked or self._needs_nothing(account, subject):
                continue
            product = "" if subject == MARGIN else subject
            keep = self._monitoring.most_below_breach(account, product) if product else 0
            try:
                if wanted := self._mandates.draft(account, product, keep):
                    self._choose_substitute(wanted, "", {})
                    self._begin(wanted)
            except Refusal as refusal:
                self._outbox.refuse(CLEARING_HOUSE, "close_out", refusal, account.id)

    def _needs_nothing(self, account: Account, subject: str) -> bool:
        if subject == MARGIN:
            return self._monitoring.is_cured(account)
        return any(mandate.account == account.id for mandate in self._mandates)

    def order(self, event: CloseOutEvent) -> None:
        """Takes an order to close out one account, or all of a member's.

        With a whole member, an account that cannot be closed is refused by itself.
        """
        if event.member and not self._books.members[event.member].restricted:
            raise Refusal(Reason.MEMBER_NOT_RESTRICTED, event.member)
        accounts = (
            self._books.accounts_of(event.member)
            if event.member
            else [self._books.account(event.account)]
        )
        if event.account and self._mandates.may_keep_positions(accounts[0]):
            raise Refusal(Reason.ACCOUNT_NOT_SUSPENDED, event.account)
        self.require_hours()
        orders = [wanted for account in accounts if (wanted := self._draft(account, event))]
        if not orders:
            raise Refusal(
                Reason.INSUFFICIENT_POSITION, "nothing to close in a contract that still trades"
            )
        if event.price and len({mandate.contract for wanted in orders for mandate in wanted}) > 1:
            raise Refusal(Reason.WRONG_PRICE, "one price cannot serve several contracts; name one")
        if event.price:
            self._take_over.check_price(orders[0][0].contract, hundredths(event.price))
        for wanted in orders:
            try:
                self._carry_out(wanted, event)
            except Refusal as refusal:
                if event.account:
                    raise
                self._outbox.refuse(CLEARING_HOUSE, "close_out", refusal, wanted[0].account)

    def _draft(self, account: Account, event: CloseOutEvent) -> list[Mandate]:
        wanted = [m for m in self._mandates.draft(account) if event.contract in ("", m.contract)]
        if wanted and event.quantity > max(mandate.quantity for mandate in wanted):
            raise Refusal(Reason.INSUFFICIENT_POSITION, account.id)
        for mandate in wanted:
            mandate.state = MandateState.ORDERED
            mandate.quantity = min(mandate.quantity, event.quantity or mandate.quantity)
        return wanted

    def _carry_out(self, wanted: list[Mandate], event: CloseOutEvent) -> None:
        """Does an order with a price at once. Any other adds to the orders that stand."""
        account, price = self._books.accounts[wanted[0].account], event.price
        if not price:
            for mandate in wanted:
                self._mandates.add_standing_orders(mandate)
        prices = {wanted[0].contract: hundredths(price)} if price else {}
        self._choose_substitute(wanted, event.substitute, prices)
        self._stop_opening(account)
        if price:
            self._take_over.at_given_price(wanted, hundredths(price))
        else:
            self._begin(wanted)

    def _stop_opening(self, account: Account) -> None:
        if self._books.members[account.member].restricted:
            account.closed_out = True
            self._suspensions.update(account)

    def _choose_substitute(
        self, wanted: list[Mandate], member: str, prices: Mapping[str, int]
    ) -> None:
        others = self._mandates.others(wanted)
        chosen = self._substitutes.choose(wanted, others, member, prices, insist=bool(member))
        for mandate in wanted:
            mandate.substitute = chosen.id

    def _begin(self, wanted: list[Mandate]) -> None:
        self._mandates.put_in_force(wanted)
        for method in self._methods:
            method.begin(wanted)
