"""What must close. A mandate is one side of one contract in one account.

A mandate for a breach that has outlasted its days is FOR_BREACH, and ends with the day: the breach
is looked at afresh each morning. One that the clearing house ordered is ORDERED, and STANDING from
the next day on. Any mandate is over when it is done, its contract expires, or its account is
restored.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.deadlines import Deadlines
from vnclear_services.clearing_house.core.standing import Act, Standing
from vnclear_services.clearing_house.margin.monitoring import Monitoring
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.clock import NEVER
from vnclear_services.market.parties import CLEARING_HOUSE
from vnclear_services.market.products import product_of
from vnclear_services.market.reference import Market


class MandateState(StrEnum):
    """Why a mandate exists, and whether it has outlasted a day."""

    FOR_BREACH = "for_breach"
    ORDERED = "ordered"
    STANDING = "standing"


class Cause(StrEnum):
    """Why a position is closed, as the `close_outs` table names it."""

    BREACH = "breach"
    ORDER = "order"
    AUCTION = "auction"
    PORTING_DEADLINE = "porting_deadline"


@dataclass
class Mandate:
    """One side of one contract that a substitute is to close."""

    account: str
    substitute: str
    contract: str
    # The substitute's side: it buys to close shorts.
    buy: bool
    quantity: int
    # When the substitute was last asked, or last traded for it.
    given_at: int
    state: MandateState = MandateState.FOR_BREACH
    # Of one that is ordered.
    cause: Cause = Cause.ORDER

    @property
    def is_ordered(self) -> bool:
        return self.state is not MandateState.FOR_BREACH

    @property
    def why(self) -> Cause:
        return self.cause if self.is_ordered else Cause.BREACH

    @property
    def subject(self) -> tuple[str, str, bool]:
        return self.account, self.contract, self.buy


@dataclass
class Mandates:
    """The mandates in force, and how much of each can still be closed."""

    _mandates: list[Mandate]
    _market: Market
    _clock: Clock
    _outbox: Outbox
    _books: Books
    _deadlines: Deadlines
    _standing: Standing
    _monitoring: Monitoring

    def __iter__(self) -> Iterator[Mandate]:
        return iter(self._mandates)

    def __bool__(self) -> bool:
        return bool(self._mandates)

    def open_day(self) -> None:
        """Carries unfinished orders into the new day, and drops the mandates for breaches."""
        self._mandates[:] = [mandate for mandate in self._mandates if mandate.is_ordered]
        self._drop_finished()
        for mandate in self._mandates:
            mandate.state = MandateState.STANDING

    def draft(self, account: Account, product: str = "", keep: int = 0) -> list[Mandate]:
        """Returns what would close all that still trades, or all but `keep` of a product."""
        wanted = []
        for code, position in sorted(account.positions.items()):
            if product in ("", product_of(code)) and not self._has_expired(code):
                kept = min(keep, max(position.long, position.short))
                keep -= kept
                for buy, held in ((False, position.long), (True, position.short)):
                    if held > kept:
                        wanted.append(
                            Mandate(account.id, "", code, buy, held - kept, self._clock.now)
                        )
        return wanted

    def already_ordered(self, draft: Mandate) -> int:
        """Returns what earlier orders for a draft's side have yet to close."""
        same = (m for m in self._mandates if m.is_ordered and m.subject == draft.subject)
        return sum(map(self.closable, same))

    def add_standing_orders(self, draft: Mandate) -> None:
        """Raises a draft by what is already ordered."""
        draft.quantity += self.already_ordered(draft)
        draft.quantity = self._still_held(draft)

    def others(self, drafts: Sequence[Mandate]) -> list[Mandate]:
        """Returns the mandates in force, less those that these drafts would replace."""
        return [mandate for mandate in self._not_replaced_by(drafts) if self.closable(mandate)]

    def put_in_force(self, drafts: Sequence[Mandate]) -> None:
        """Keeps drafts, in place of any mandates for the same account and contract."""
        self._mandates[:] = [*self._not_replaced_by(drafts), *drafts]

    def _not_replaced_by(self, drafts: Sequence[Mandate]) -> list[Mandate]:
        replaced = {(draft.account, draft.contract) for draft in drafts}
        return [m for m in self._mandates if (m.account, m.contract) not in replaced]

    def by_account(self) -> list[list[Mandate]]:
        """Drops the mandates that are over, and returns the rest, one account's in each list."""
        self._drop_finished()
        groups: dict[str, list[Mandate]] = {}
        for mandate in self._mandates:
            groups.setdefault(mandate.account, []).append(mandate)
        return list(groups.values())

    def may_keep_positions(self, account: Account) -> bool:
        """Tells whether an account is safe from a close-out, as a cured one already is."""
        if self._monitoring.is_cured(account):
            account = replace(account, margin_level=0)
        return self._standing.may(account, Act.KEEP_POSITIONS)

    def closable(self, mandate: Mandate, matched: int = NEVER) -> int:
        """Returns how many contracts a mandate can still close.

        It lapses once its account is restored, but not between the fills of one order. `matched`
        is the time of the fill in hand.
        """
        account = self._books.accounts.get(mandate.account)
        if not account or self._has_expired(mandate.contract):
            return 0
        if mandate.given_at not in (self._clock.now, matched) and self.may_keep_positions(account):
            return 0
        return self._still_held(mandate)

    def _has_expired(self, contract: str) -> bool:
        return self._deadlines.has_expired(self._market.listing.contract(contract))

    def _still_held(self, mandate: Mandate) -> int:
        position = self._books.accounts[mandate.account].positions.get(mandate.contract)
        if not position:
            return 0
        return min(mandate.quantity, position.short if mandate.buy else position.long)

    def _drop_finished(self) -> None:
        for mandate in self._mandates:
            if mandate.is_ordered and mandate.quantity and (cause := self._why_dropped(mandate)):
                order = f"the close-out of {mandate.account} in {mandate.contract}"
                self._outbox.note(CLEARING_HOUSE, f"{order} is dropped: {cause}")
            mandate.quantity = self.closable(mandate)
        self._mandates[:] = [mandate for mandate in self._mandates if mandate.quantity]

    def _why_dropped(self, mandate: Mandate) -> str:
        """Returns why an order ends unfinished, or nothing if it stands or is done."""
        if self.closable(mandate):
            return ""
        if mandate.account in self._books.accounts and self._still_held(mandate):
            expired = self._has_expired(mandate.contract)
            return "its contract has expired" if expired else "it is restored"
        _, moved_at = self._books.moved.get(mandate.account, ("", 0))
        return "its client has moved" if moved_at >= mandate.given_at else ""
