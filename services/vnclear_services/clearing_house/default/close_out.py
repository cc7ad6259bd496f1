"""Having another member close an account's positions (Art. 13.3.b, 25.4.c, 28.3.b).

The substitute trades on its own account, and each fill is transferred across. Assumed: what the
market has not taken by the close, the substitute takes over at the settlement price.
"""

from dataclasses import dataclass

from vnclear_api.v1.documents_pb2 import CloseOutRequest
from vnclear_api.v1.instructions_pb2 import CloseOut as CloseOutEvent
from vnclear_services.clearing_house.core.books import Account, Books
from vnclear_services.clearing_house.core.deadlines import Deadlines
from vnclear_services.clearing_house.core.messaging import Messaging
from vnclear_services.clearing_house.core.position_transfers import PositionTransfers
from vnclear_services.clearing_house.core.standing import Act, Standing
from vnclear_services.clearing_house.core.suspensions import Suspensions
from vnclear_services.clearing_house.margin.model import MarginModel
from vnclear_services.clearing_house.margin.monitoring import MARGIN, Monitoring
from vnclear_services.clearing_house.margin.watch import Watch
from vnclear_services.institution.clock import Clock
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.money import hundredths
from vnclear_services.market.parties import CLEARING_HOUSE, is_own
from vnclear_services.market.products import product_of
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market


@dataclass
class Mandate:
    account: str
    substitute: str
    contract: str
    # The substitute's side: it buys to close shorts.
    buy: bool
    quantity: int
    given_at: int


@dataclass
class CloseOut:
    _mandates: list[Mandate]
    _market: Market
    _clock: Clock
    _outbox: Outbox
    _books: Books
    _deadlines: Deadlines
    _messaging: Messaging
    _standing: Standing
    _suspensions: Suspensions
    _positions: PositionTransfers
    _margin: MarginModel
    _monitoring: Monitoring
    _watch: Watch

    def open_day(self) -> None:
        self._mandates.clear()

    def act_on_old_breaches(self) -> None:
        """Cuts a position breach to just under the limit. Blocked accounts wait for an order."""
        for account, subject in self._monitoring.overdue():
            if not account.blocked:
                try:
                    self._ask(account, "", None if subject == MARGIN else subject)
                except Refusal as refusal:
                    self._outbox.refuse(CLEARING_HOUSE, "close_out", refusal, account.id)

    def order(self, event: CloseOutEvent) -> None:
        account = self._books.account(event.account)
        if not account.suspended:
            raise Refusal(Reason.ACCOUNT_NOT_SUSPENDED, account.id)
        if not self._deadlines.in_time(self._market.timetable.daily_settlement):
            raise Refusal(Reason.OUTSIDE_HOURS)
        if event.price and len(account.positions) > 1:
            raise Refusal(Reason.WRONG_PRICE, "one price cannot serve several contracts")
        for mandate in self._ask(account, event.substitute, None, announce=not event.price):
            if event.price:
                self._take_over(mandate, hundredths(event.price))

    def _substitute(self, account: Account, member: str) -> Account:
        """Returns the named member's first sound own account, or any that could bear the margin."""
        needed = self._margin.figures(account).initial
        member = member or self._market.setup.clearing_house.substitute
        for name in sorted(name for name in self._books.accounts if is_own(name)):
            other = self._books.accounts[name]
            sound = self._standing.may(other, Act.SUBSTITUTE)
            figures = self._margin.figures(other)
            able = member in ("", account.member) and figures.eligible - figures.required > needed
            if sound and other.member != account.member and (able or member == other.member):
                return other
        raise Refusal(Reason.NO_SUBSTITUTE, "it needs a sound own account with enough margin")

    def _ask(
        self, account: Account, member: str, product: str | None, announce: bool = True
    ) -> list[Mandate]:
        substitute = self._substitute(account, member)
        keep = 0
        if product:
            if any(mandate.account == account.id for mandate in self._mandates):
                return []
            keep = self._monitoring.most_below_breach(account, product)
        self._mandates[:] = [m for m in self._mandates if m.account != account.id]
        asked = []
        for code, position in sorted(account.positions.items()):
            if product not in (None, product_of(code)) or self._deadlines.has_expired(
                self._market.listing.contract(code)
            ):
                continue
            kept = min(keep, max(position.long, position.short))
            keep -= kept
            for buy, held in ((False, position.long), (True, position.short)):
                if held > kept:
                    asked.append(
                        Mandate(account.id, substitute.id, code, buy, held - kept, self._clock.now)
                    )
        self._mandates += asked
        for mandate in asked if announce else ():
            request = CloseOutRequest(
                account=substitute.id,
                contract=mandate.contract,
                side="buy" if mandate.buy else "sell",
                quantity=mandate.quantity,
            )
            self._messaging.write_to(substitute.member, request)
        return asked

    def _closable(self, mandate: Mandate) -> int:
        """A mandate lapses once its account is restored, but not between the fills of one order."""
        account = self._books.accounts.get(mandate.account)
        if not account or not (account.suspended or mandate.given_at == self._clock.now):
            return 0
        position = account.positions.get(mandate.contract)
        if not position or mandate.substitute not in self._books.accounts:
            return 0
        return min(mandate.quantity, position.short if mandate.buy else position.long)

    def after_trade(
        self, contract: str, price: int, size: int, buyer: Account, seller: Account
    ) -> list[Account]:
        """Transfers a substitute's fill; returns the accounts that it closed positions of."""
        closed = []
        if self._mandates:
            for substitute, buy in ((buyer, True), (seller, False)):
                left = size
                for mandate in self._mandates:
                    wanted = (mandate.substitute, mandate.contract, mandate.buy)
                    if wanted == (substitute.id, contract, buy) and (
                        n := min(left, self._closable(mandate))
                    ):
                        account = self._books.accounts[mandate.account]
                        sides = (n, 0) if buy else (0, n)
                        self._positions.transfer(
                            substitute, account, contract, sides, price, to_close=True
                        )
                        self._suspensions.revoke_closing(account)
                        mandate.quantity -= n
                        left -= n
                        closed.append(account)
        return closed

    def take_rest(self) -> None:
        standing = [mandate for mandate in self._mandates if self._closable(mandate)]
        for mandate in standing if self._market.rules.substitute_takes_rest else ():
            if not self._deadlines.has_expired(self._market.listing.contract(mandate.contract)):
                mandate.given_at = self._clock.now
                self._take_over(mandate, self._books.marks[mandate.contract].price)

    def _take_over(self, mandate: Mandate, price: int) -> None:
        if quantity := self._closable(mandate):
            pair = self._books.accounts[mandate.account], self._books.accounts[mandate.substitute]
            sides = (0, quantity) if mandate.buy else (quantity, 0)
            self._positions.transfer(*pair, mandate.contract, sides, price, to_close=False)
            self._suspensions.revoke_closing(pair[0])
            mandate.quantity = 0
            for account in pair:
                self._watch.check_positions(account)
