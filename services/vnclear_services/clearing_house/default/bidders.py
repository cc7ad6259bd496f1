"""How members did in the auctions of a defaulter's book, which can decide whose fund pays first.

Assumed, and off unless `juniorise` is set: it departs from the pro rata of Art. 25.2.c.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from vnclear_services.clearing_house.core.books import Books
from vnclear_services.clearing_house.core.obligations import Obligations
from vnclear_services.institution.clock import Clock


class Outcome(StrEnum):
    """How an invited member did. Contributions are drawn in this order."""

    NO_BID = "no_bid"
    WON_NOTHING = "won_nothing"
    WON = "won"

    @property
    def rank(self) -> int:
        return list(Outcome).index(self)


@dataclass
class Outcomes:
    """What the auctions of one failure have shown."""

    last_held: date
    # By invited member: its best outcome in any of them.
    best: dict[str, Outcome]


@dataclass
class Bidders:
    """Remembers who bid for each defaulter's book, for as long as its failure can cost anything."""

    # By defaulter.
    _outcomes: dict[str, Outcomes]
    _clock: Clock
    _books: Books
    _obligations: Obligations

    def note(self, defaulter: str, outcomes: Mapping[str, Outcome]) -> None:
        best = self._outcomes[defaulter].best if defaulter in self._outcomes else {}
        for member, outcome in outcomes.items():
            best[member] = max(outcome, best.get(member, outcome), key=lambda each: each.rank)
        self._outcomes[defaulter] = Outcomes(self._clock.today, best)

    def ranks(self, defaulter: str) -> dict[str, int] | None:
        """Returns every member's rank, if there was an auction. One not invited won nothing."""
        if defaulter not in self._outcomes:
            return None
        best = self._outcomes[defaulter].best
        return {name: best.get(name, Outcome.WON_NOTHING).rank for name in self._books.members}

    def forget_ended(self) -> None:
        """Forgets each failure that has ended, once its last auction's cost has been paid."""
        for defaulter, outcomes in list(self._outcomes.items()):
            is_paid = outcomes.last_held < self._clock.today and not any(
                self._obligations.due_from(defaulter)
            )
            if is_paid and not self._books.members[defaulter].restricted:
                del self._outcomes[defaulter]
