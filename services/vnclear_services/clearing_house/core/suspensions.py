"""Keeps the exchange told of which accounts may trade (Art. 13.3, 25.3, App. 6)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from vnclear_api.v1.documents_pb2 import ClosingOrders
from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.standing import Act, Standing
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.wire.fix import layouts as fix
from vnclear_services.wire.mt import layouts


@dataclass
class SuspensionsState:
    # By id: suspensions and reinstatements that the exchange has not confirmed.
    unconfirmed: dict[str, str] = field(default_factory=dict)
    requests: int = 0
    # Suspended accounts that form 03 has reopened.
    reopened: dict[str, None] = field(default_factory=dict)


@dataclass
class Suspensions:
    _state: SuspensionsState
    _books: Books
    _messaging: Messaging
    _standing: Standing

    @property
    def unconfirmed(self) -> Mapping[str, str]:
        return self._state.unconfirmed

    def update(self, account: Account) -> None:
        """Suspends or reinstates an account, if its standing has changed that way."""
        if account.suspended == self._standing.may(account, Act.TRADE):
            account.suspended = not account.suspended
            self._ask_exchange(
                account, {"action": fix.SUSPEND if account.suspended else fix.REINSTATE}
            )

    def _ask_exchange(self, account: Account, values: dict[str, object]) -> None:
        state = self._state
        state.requests += 1
        reference = f"VSDHNX{state.requests:09d}"
        state.unconfirmed[reference] = account.id
        if "contract" in values:
            state.reopened[account.id] = None
        else:
            state.reopened.pop(account.id, None)
        self._messaging.tell_exchange(values | {"id": reference, "account": account.id})

    def take_confirmation(self, reference: str) -> None:
        self._state.unconfirmed.pop(reference, None)

    def block(self, account: Account, blocked: bool) -> None:
        """Stops or restores an account's trading, for its member's failure (Art. 25.3)."""
        if account.blocked != blocked:
            account.blocked = blocked
            values = {"level": "X" if blocked else "Y", "account": account.id}
            self._messaging.tell(account.member, layouts.ACCOUNT_BLOCKED, values)
            self.update(account)

    def allow_closing(self, member: str, form: ClosingOrders) -> None:
        """Form 03 reopens an account. Assumed: for the listed closing orders only."""
        for line in form.lines:
            account = self._books.account(line.account, member)
            if not account.suspended:
                raise Refusal(Reason.ACCOUNT_NOT_SUSPENDED, account.id)
            position = account.positions.get(line.contract)
            sides = {"buy": position.short, "sell": position.long} if position else {}
            if not 0 < line.quantity <= sides.get(line.side, 0):
                raise Refusal(Reason.INSUFFICIENT_POSITION, account.id)
        for line in form.lines:
            side = fix.BUY if line.side == "buy" else fix.SELL
            order = {"contract": line.contract, "side": side, "quantity": line.quantity}
            self._ask_exchange(
                self._books.accounts[line.account], {"action": fix.REINSTATE, **order}
            )
            self._messaging.tell(
                member, layouts.ACCOUNT_BLOCKED, {"level": "Y", "account": line.account}
            )

    def revoke_closing(self, account: Account) -> None:
        """Once a transfer has closed the positions, the orders of form 03 would open new ones."""
        if account.id in self._state.reopened:
            self._ask_exchange(account, {"action": fix.SUSPEND})
