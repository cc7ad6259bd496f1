"""Measures each client's need and assets under its member's terms, from the member's books."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from vnclear_services.institution.clock import Clock
from vnclear_services.market.margin.broker_terms import Levels
from vnclear_services.market.margin.positions import carry, eligible_collateral, value_positions
from vnclear_services.market.money import add
from vnclear_services.market.parties import is_own
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.setup import MemberSetup
from vnclear_services.market.settings.terms import Terms
from vnclear_services.member.clients.ledger import ClientLedger
from vnclear_services.member.core.member_books import MemberBooks


@dataclass
class UseState:
    """What a client's positions and ledger do not show, though it changes its use."""

    # The last day whose profit has left the positions, and the last that is in the ledgers.
    carried: date = date.min
    entered: date = date.min
    # By client: profit that is in neither, or came in a move; or, with its sign turned, in both.
    between: dict[str, int] = field(default_factory=dict)
    # By reference: each client's `pay_out` that the bank has yet to confirm or refuse.
    pay_outs: dict[str, tuple[str, int]] = field(default_factory=dict)


@dataclass
class Use:
    """Gives a client's need and assets, and refuses what would take their ratio above `safe`."""

    _state: UseState
    _market: Market
    _clock: Clock
    _member: MemberSetup
    _books: MemberBooks
    _ledger: ClientLedger

    def __post_init__(self) -> None:
        self.levels = Levels(self._member.terms or Terms())

    @property
    def carried(self) -> date:
        """The last day whose settlement prices the member has taken."""
        return self._state.carried

    @property
    def entered(self) -> date:
        """The last day whose SETTLEMENT report the member has taken."""
        return self._state.entered

    def applies_to(self, account: str) -> bool:
        """Tells whether an account is a client's that the member's terms bind."""
        return self._member.terms is not None and account in self._ledger and not is_own(account)

    def has_safe_level(self, account: str) -> bool:
        return self.levels.safe is not None and self.applies_to(account)

    def figures(self, account: str) -> tuple[int, int]:
        """Returns a client's need and its assets."""
        client, balances = self._books.client(account), self._ledger.balances(account)
        initial, delivery, profit = value_positions(client.positions, self._books.marks)
        loss = max(0, -profit - self._state.between.get(account, 0))
        eligible = self._eligible(balances.margin, client.margin)
        cash = balances.free_cash + balances.owed - self.leaving(account)
        return initial + delivery + loss, eligible + cash

    def leaving(self, account: str) -> int:
        """Returns the free cash that a client is being paid out."""
        pay_outs = self._state.pay_outs
        return sum(n for name, n in pay_outs.values() if name == account) if pay_outs else 0

    def begin_pay_out(self, reference: str, account: str, amount: int) -> None:
        self._state.pay_outs[reference] = account, amount

    def pay_out_of(self, account: str, amount: int) -> str:
        """Returns the reference of a payment out that the bank has confirmed by its amount."""
        return next(
            (r for r, each in self._state.pay_outs.items() if each == (account, amount)), ""
        )

    def end_pay_out(self, reference: str) -> None:
        self._state.pay_outs.pop(reference, None)

    def price_to_book(self, code: str, price: int, settles: str) -> int:
        """Returns a trade's price or, if it was confirmed after its day was settled, that day's.

        The ledger has its profit up to that price from the day's report.
        """
        if self._member.terms:
            due = date.fromisoformat(settles)
            if self._market.calendar.shift(due, -1) <= self._state.carried:
                return self._books.references.get(code, price)
        return price

    def _eligible(self, cash: int, pledged: Mapping[str, int]) -> int:
        if not pledged:
            return cash
        securities = self._books.value_as_margin(pledged)
        return eligible_collateral(cash, securities, self._market.rules.minimum_cash_share)

    def check_safe(self, account: str, more_need: int = 0, less_assets: int = 0) -> None:
        """Refuses a change that would leave a client's use above any `safe` level."""
        if self.has_safe_level(account):
            need, assets = self.figures(account)
            need, assets = need + more_need, assets - less_assets
            if not self.levels.is_safe(need, assets):
                wanted = self.levels.assets_to_be_safe(need)
                detail = f"{account} would need {wanted:,} to be safe, and have {assets:,}"
                raise Refusal(Reason.INSUFFICIENT_MARGIN, detail)

    def check_release(self, account: str, cash: int, code: str = "", units: int = 0) -> None:
        """Refuses to take cash, or units of a security, out of margin if that would not be safe.

        The cash stays the client's, but fewer of its securities may then count.
        """
        if self.has_safe_level(account):
            held, pledged = (
                self._ledger.balances(account).margin,
                self._books.client(account).margin,
            )
            cash, kept = min(cash, held), dict(pledged)
            add(kept, code, -min(units, kept.get(code, 0)))
            lost = self._eligible(held, pledged) - self._eligible(held - cash, kept) - cash
            self.check_safe(account, less_assets=lost)

    def note_carry(self, day: date) -> None:
        """Takes over the profit that a day's settlement prices are about to clear."""
        self._state.carried, marks = day, self._books.marks
        if self._member.terms:
            clients = self._books.clients.items()
            self._bridge({a: value_positions(c.positions, marks).profit for a, c in clients})

    def note_entered(self, day: date, profits: Mapping[str, int]) -> None:
        """Notes that a day's profit is now in the ledgers."""
        self._state.entered = day
        if not self._member.terms:
            return
        self._bridge({account: -profit for account, profit in profits.items()})
        # A close-out at the day's end follows its prices, and is in its report.
        for account in profits if self._state.carried == day == self._clock.today else ():
            carry(self._books.client(account).positions, self._books.marks)

    def note_move(self, account: str, profit: int) -> None:
        """Adds the profit that a client brings in a move or, with its sign turned, takes away."""
        if self._member.terms:
            add(self._state.between, account, profit)

    def _bridge(self, changes: Mapping[str, int]) -> None:
        state = self._state
        if state.carried == state.entered:
            state.between.clear()
        for account, change in changes.items() if state.carried != state.entered else ():
            add(state.between, account, change)
