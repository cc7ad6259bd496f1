"""The one table of standing: why an account is held, against what it may then not do."""

from collections.abc import Callable
from enum import Enum, auto

from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.institution.clock import Clock
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market


class Act(Enum):
    TRADE = auto()
    WITHDRAW = auto()
    MOVE_OUT = auto()
    # To receive a client that moves from another member.
    MOVE_IN = auto()
    # To close another account's positions in its place.
    SUBSTITUTE = auto()


class Hold(Enum):
    MARGIN_BREACH = auto()
    LIMIT_BREACH = auto()
    # A failed member's own account, or a client that it has named as the cause.
    BLOCKED = auto()
    MOVING = auto()
    # The bank is paying some of its cash out.
    CASH_LEAVING = auto()
    IN_DELIVERY = auto()
    # Its member is in default, bankrupt or suspended.
    MEMBER_RESTRICTED = auto()


_SUSPENDED = {Act.TRADE, Act.WITHDRAW, Act.MOVE_OUT, Act.SUBSTITUTE}
# By hold: the reason that a refusal gives, and what is forbidden. The first that applies counts.
STANDING: dict[Hold, tuple[Reason, set[Act]]] = {
    Hold.MARGIN_BREACH: (Reason.ACCOUNT_SUSPENDED, _SUSPENDED),
    Hold.LIMIT_BREACH: (Reason.ACCOUNT_SUSPENDED, _SUSPENDED),
    Hold.BLOCKED: (Reason.ACCOUNT_SUSPENDED, _SUSPENDED),
    Hold.MOVING: (Reason.ACCOUNT_MOVING, {Act.WITHDRAW, Act.MOVE_OUT}),
    Hold.CASH_LEAVING: (Reason.ACCOUNT_UNSETTLED, {Act.MOVE_OUT}),
    Hold.IN_DELIVERY: (Reason.ACCOUNT_UNSETTLED, {Act.MOVE_OUT}),
    Hold.MEMBER_RESTRICTED: (Reason.MEMBER_RESTRICTED, {Act.MOVE_IN, Act.SUBSTITUTE}),
}
_FORBIDDING = {act: [hold for hold in STANDING if act in STANDING[hold][1]] for act in Act}
# The highest warning level, of margin use or of a position limit.
BREACH = 3


class Standing:
    def __init__(self, market: Market, clock: Clock, books: Books) -> None:
        def in_delivery(account: Account) -> bool:
            contracts = map(market.listing.contract, account.positions)
            return any(c.product.is_bond and c.last_day <= clock.today for c in contracts)

        self._applies: dict[Hold, Callable[[Account], object]] = {
            Hold.MARGIN_BREACH: lambda account: account.margin_level == BREACH,
            Hold.LIMIT_BREACH: lambda account: BREACH in account.position_levels.values(),
            Hold.BLOCKED: lambda account: account.blocked,
            Hold.MOVING: lambda account: account.moving_to,
            Hold.CASH_LEAVING: lambda account: account.leaving,
            Hold.IN_DELIVERY: in_delivery,
            Hold.MEMBER_RESTRICTED: lambda account: books.members[account.member].restricted,
        }

    def _hold_against(self, account: Account, act: Act) -> Hold | None:
        return next((hold for hold in _FORBIDDING[act] if self._applies[hold](account)), None)

    def may(self, account: Account, act: Act) -> bool:
        return self._hold_against(account, act) is None

    def require(self, account: Account, act: Act) -> None:
        """Refuses what the account may not do."""
        if hold := self._hold_against(account, act):
            held = account.member if hold is Hold.MEMBER_RESTRICTED else account.id
            raise Refusal(STANDING[hold][0], held)
