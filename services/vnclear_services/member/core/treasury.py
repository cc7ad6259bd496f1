"""Payments from a member's registered account, which holds its own cash."""

from dataclasses import dataclass

from vnclear_services.institution.clock import Clock
from vnclear_services.market import parties
from vnclear_services.market.parties import BANK, Purpose
from vnclear_services.market.setup import MemberSetup
from vnclear_services.member.core.member_books import MemberBooks, PaymentLimit
from vnclear_services.member.core.messaging import MemberMessaging


@dataclass
class Treasury:
    _clock: Clock
    _member: MemberSetup
    _books: MemberBooks
    _messaging: MemberMessaging

    def pay(self, credit: str, amount: int, narrative: str) -> None:
        """The bank decides whether the money is there."""
        registered = parties.registered_account(self._member.bic)
        reference = self._messaging.order_payment(BANK, registered, credit, amount, narrative)
        self._books.payments[reference] = amount
        self._books.cash -= amount

    def limit(self, settlement: str, most: int) -> None:
        """Caps what is brought in today, in place of any earlier cap on the same settlement."""
        today, limits = self._clock.today, self._books.payment_limits
        limits[:] = [each for each in limits if each.day == today and each.settlement != settlement]
        limits.append(PaymentLimit(today, settlement, most))

    def fund_settlement(self, due: int, settlement: str, purpose: str = Purpose.FUNDING) -> int:
        """Brings in what is due, as far as cash and a `fail_to_pay` allow; returns how much."""
        limits = [
            limit
            for limit in self._books.payment_limits
            if limit.day == self._clock.today and limit.settlement in ("", settlement)
        ]
        amount = max(0, min(due, self._books.cash, *(limit.left for limit in limits)))
        if amount:
            for limit in limits:
                limit.left -= amount
            self.pay(parties.settlement_account(self._member.bic), amount, purpose)
        return amount
