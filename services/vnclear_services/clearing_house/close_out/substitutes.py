"""Chooses the member that closes another's positions (Art. 13.3.b, 25.4.c)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vnclear_services.clearing_house.close_out.mandates import Mandate
from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.standing import Act, Standing
from vnclear_services.clearing_house.margin.model import MarginModel
from vnclear_services.clearing_house.margin.monitoring import Monitoring
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.margin.positions import Position
from vnclear_services.market.parties import CLEARING_HOUSE, is_own, member_of
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market


class Taking(NamedTuple):
    """Contracts that an account would take over, at a price."""

    contract: str
    long: bool
    quantity: int
    price: int


@dataclass
class Substitutes:
    """Finds an own account of a sound member that can take over positions."""

    _market: Market
    _outbox: Outbox
    _books: Books
    _standing: Standing
    _margin: MarginModel
    _monitoring: Monitoring

    def choose(
        self,
        wanted: Sequence[Mandate],
        standing: Sequence[Mandate],
        member: str,
        prices: Mapping[str, int],
        insist: bool = False,
    ) -> Account:
        """Returns an own account in good standing that could take these, with all that it has.

        The member given comes first, or alone if `insist`. Then come those that could margin the
        positions even if nothing netted, and each group is in id order.
        """
        books, client = self._books, self._books.accounts[wanted[0].account]
        member = member or self._market.setup.clearing_house.substitute
        able = [
            account
            for account in (books.accounts[name] for name in sorted(filter(is_own, books.accounts)))
            if account.member != client.member
            and (account.member == member or not insist)
            and self._standing.may(account, Act.SUBSTITUTE)
            and self._can_bear(
                account, [*wanted, *(m for m in standing if m.substitute == account.id)], prices
            )
        ]
        if not able:
            raise Refusal(Reason.NO_SUBSTITUTE, "it needs a sound own account with enough margin")
        needed = self._margin.projected(client).initial

        def rank(account: Account) -> tuple[bool, bool]:
            figures = self._margin.projected(account)
            return account.member != member, figures.eligible - figures.required <= needed

        return min(able, key=rank)

    def confirm(
        self,
        wanted: Sequence[Mandate],
        prices: Mapping[str, int],
        member: str = "",
        standing: Sequence[Mandate] = (),
    ) -> bool:
        """Makes sure that one account's mandates still have a substitute; returns whether they do.

        If the substitute has lost its good standing or its margin, another member takes over.
        `member` comes first for mandates that have had no substitute yet.
        """
        try:
            chosen = self.choose(
                wanted, standing, member_of(wanted[0].substitute) or member, prices
            )
        except Refusal as refusal:
            self._outbox.refuse(CLEARING_HOUSE, "close_out", refusal, wanted[0].account)
            return False
        for mandate in wanted:
            mandate.substitute = chosen.id
        return True

    def _can_bear(
        self, account: Account, mandates: Sequence[Mandate], prices: Mapping[str, int]
    ) -> bool:
        return not self.breach_from(account, [self.taking(each, prices) for each in mandates])

    def taking(self, mandate: Mandate, prices: Mapping[str, int]) -> Taking:
        """Returns what a mandate would give its substitute, at a given price or the latest."""
        price = prices.get(mandate.contract) or self._books.marks[mandate.contract].price
        return Taking(mandate.contract, not mandate.buy, mandate.quantity, price)

    def breach_from(
        self, account: Account, takings: Sequence[Taking], *, with_loss: bool = False
    ) -> Reason | None:
        """Returns why an account could not take all these over, if it could not."""
        trial, arriving = account.trial(), dict[str, Position]()
        for contract, long, quantity, price in takings:
            sides = (quantity, 0) if long else (0, quantity)
            trial.position(contract).take_up(*sides, price, trial.omnibus)
            arriving.setdefault(contract, Position()).take_up(*sides, 0, omnibus=True)
        return self._monitoring.breach_in(trial, arriving, with_loss=with_loss)
