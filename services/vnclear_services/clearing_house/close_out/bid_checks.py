"""Whether a member could bear what it bids for."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from vnclear_services.clearing_house.close_out.bids import Bid
from vnclear_services.clearing_house.close_out.mandates import Mandates
from vnclear_services.clearing_house.close_out.substitutes import Substitutes, Taking
from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.standing import Act, Standing
from vnclear_services.market.reasons import Reason, Refusal


@dataclass
class BidChecks:
    """Admits a bid if its account could hold it, with its other bids and its close-outs."""

    _books: Books
    _standing: Standing
    _mandates: Mandates
    _substitutes: Substitutes

    def admit(self, bid: Bid, accounts: Sequence[Account], others: Sequence[Bid]) -> Bid:
        """Returns a bid as it stands, for the first of these accounts that can take most of it."""
        admitted, refusals = [], [Refusal(Reason.UNKNOWN_ACCOUNT, "a bidder needs an own account")]
        for account in accounts:
            try:
                admitted.append(self._admit_for(account, replace(bid, account=account.id), others))
            except Refusal as refusal:
                refusals.append(refusal)
        if not admitted:
            raise refusals[-1]
        return max(admitted, key=lambda each: each.quantity)

    def _admit_for(self, account: Account, bid: Bid, others: Sequence[Bid]) -> Bid:
        self._standing.require(account, Act.SUBSTITUTE)
        own = [each for each in others if each.account == account.id]

        def breach(quantity: int) -> Reason | None:
            return self._breach(account, [*own, replace(bid, quantity=quantity)])

        if not (reason := breach(bid.quantity)):
            return bid
        sizes = range(1, bid.quantity if bid.may_be_cut else 1)
        if most := bisect_left(sizes, True, key=lambda size: breach(size) is not None):
            return replace(bid, quantity=most)
        raise Refusal(reason, account.id)

    def _breach(self, account: Account, bids: Sequence[Bid]) -> Reason | None:
        given = [
            self._substitutes.taking(mandate, {})
            for mandate in self._mandates.others(())
            if mandate.substitute == account.id
        ]
        for won in _ways_to_win(bids):
            taken = (Taking(bid.contract, bid.long, bid.quantity, bid.price) for bid in won)
            if reason := self._substitutes.breach_from(account, [*given, *taken], with_loss=True):
                return reason
        return None


def _ways_to_win(bids: Sequence[Bid]) -> Iterator[Sequence[Bid]]:
    """Yields all the bids, then those of each side, then all but each lot's.

    A bid that would offset another position may win nothing, so it must not be needed.
    """
    yield bids
    lots = sorted({(bid.contract, bid.long) for bid in bids})
    if len(lots) > 1:
        for long in (True, False):
            yield [bid for bid in bids if bid.long == long]
        for lot in lots:
            yield [bid for bid in bids if (bid.contract, bid.long) != lot]
