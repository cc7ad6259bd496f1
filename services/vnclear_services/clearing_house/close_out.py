"""Having another member close an account's positions (Art. 13.3.b, 25.4.c, 28.3.b).

The substitute trades on its own account, and each fill is transferred across. Assumed: what the
market has not taken by the close, the substitute takes over at the settlement price.
"""

from dataclasses import dataclass

from vnclear_api.v1.documents_pb2 import CloseOutRequest
from vnclear_api.v1.instructions_pb2 import CloseOut as CloseOutEvent
from vnclear_services.clearing_house.books import Account
from vnclear_services.clearing_house.desk import Desk
from vnclear_services.clearing_house.monitoring import Monitoring
from vnclear_services.clearing_house.position_moves import transfer
from vnclear_services.market.money import hundredths
from vnclear_services.market.parties import CLEARING_HOUSE, is_own
from vnclear_services.market.reasons import Reason, Refusal


@dataclass
class Mandate:
    account: str
    substitute: str
    contract: str
    # The substitute's side: it buys to close shorts.
    buy: bool
    quantity: int
    given_at: int


class CloseOut:
    def __init__(self, desk: Desk, mandates: list[Mandate], monitoring: Monitoring) -> None:
        self._desk = desk
        self._accounts = desk.books.accounts
        self._mandates = mandates
        self._monitoring = monitoring

    def open_day(self) -> None:
        self._mandates.clear()

    def act_on_old_breaches(self) -> None:
        """Cuts a position breach to just under the limit. Blocked accounts wait for an order."""
        desk, rules = self._desk, self._desk.rules
        for key, since in sorted(self._monitoring.state.breaches.items()):
            name, subject = key.split()
            days = rules.days_to_cure_margin if subject == "margin" else rules.days_to_cure_position
            overdue = desk.post.today > desk.market.calendar.shift(since, days)
            if overdue and name in self._accounts and not self._accounts[name].blocked:
                try:
                    self._ask(self._accounts[name], "", None if subject == "margin" else subject)
                except Refusal as refusal:
                    desk.post.refuse(CLEARING_HOUSE, "close_out", refusal, name)

    def order(self, event: CloseOutEvent) -> None:
        account = self._desk.account(event.account)
        if not account.suspended:
            raise Refusal(Reason.ACCOUNT_NOT_SUSPENDED, account.id)
        if not self._desk.in_time(self._desk.times.daily_settlement):
            raise Refusal(Reason.OUTSIDE_HOURS)
        if event.price and len(account.positions) > 1:
            raise Refusal(Reason.WRONG_PRICE, "one price cannot serve several contracts")
        for mandate in self._ask(account, event.substitute, None, announce=not event.price):
            if event.price:
                self._take_over(mandate, hundredths(event.price))

    def _substitute(self, account: Account, member: str) -> Account:
        """Returns the named member's first sound own account, or any that could bear the margin."""
        needed = self._desk.figures(account)[0]
        member = member or self._desk.market.setup.clearing_house.substitute
        for name in sorted(name for name in self._accounts if is_own(name)):
            other = self._accounts[name]
            sound = not other.suspended and not self._desk.books.members[other.member].restricted
            *required, eligible = self._desk.figures(other)
            able = member in ("", account.member) and eligible - sum(required) > needed
            if sound and other.member != account.member and (able or member == other.member):
                return other
        raise Refusal(Reason.NO_SUBSTITUTE, "it needs a sound own account with enough margin")

    def _ask(
        self, account: Account, member: str, product: str | None, announce: bool = True
    ) -> list[Mandate]:
        desk, substitute = self._desk, self._substitute(account, member)
        keep = 0
        if product:
            if any(mandate.account == account.id for mandate in self._mandates):
                return []
            keep = self._monitoring.most_below_breach(account, product)
        self._mandates[:] = [m for m in self._mandates if m.account != account.id]
        asked = []
        for code, position in sorted(account.positions.items()):
            if product not in (None, code[:-4]) or desk.has_expired(
                desk.market.listing.contract(code)
            ):
                continue
            kept = min(keep, max(position.long, position.short))
            keep -= kept
            for buy, held in ((False, position.long), (True, position.short)):
                if held > kept:
                    asked.append(
                        Mandate(account.id, substitute.id, code, buy, held - kept, desk.post.now)
                    )
        self._mandates += asked
        for mandate in asked if announce else ():
            request = CloseOutRequest(
                account=substitute.id,
                contract=mandate.contract,
                side="buy" if mandate.buy else "sell",
                quantity=mandate.quantity,
            )
            desk.write_to(substitute.member, request)
        return asked

    def _closable(self, mandate: Mandate) -> int:
        """A mandate lapses once its account is restored, but not between the fills of one order."""
        account = self._accounts.get(mandate.account)
        if not account or not (account.suspended or mandate.given_at == self._desk.post.now):
            return 0
        position = account.positions.get(mandate.contract)
        if not position or mandate.substitute not in self._accounts:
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
                        account = self._accounts[mandate.account]
                        sides = (n, 0) if buy else (0, n)
                        transfer(
                            self._desk, substitute, account, contract, sides, price, to_close=True
                        )
                        self._monitoring.revoke_closing(account)
                        mandate.quantity -= n
                        left -= n
                        closed.append(account)
        return closed

    def take_rest(self) -> None:
        desk = self._desk
        standing = [mandate for mandate in self._mandates if self._closable(mandate)]
        for mandate in standing if desk.rules.substitute_takes_rest else ():
            if not desk.has_expired(desk.market.listing.contract(mandate.contract)):
                mandate.given_at = desk.post.now
                self._take_over(mandate, desk.books.marks[mandate.contract].price)

    def _take_over(self, mandate: Mandate, price: int) -> None:
        if quantity := self._closable(mandate):
            pair = self._accounts[mandate.account], self._accounts[mandate.substitute]
            sides = (0, quantity) if mandate.buy else (quantity, 0)
            transfer(self._desk, *pair, mandate.contract, sides, price, to_close=False)
            self._monitoring.revoke_closing(pair[0])
            mandate.quantity = 0
            for account in pair:
                self._monitoring.check(account)
                self._monitoring.check_limits(account)
